package metrics

import (
	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/size"
)

func (out scrape) size(n monitor.NetworkStatus) {
	if n.CrawlEvery > 0 {
		out.add(crawlInterval, n.CrawlEvery.Seconds(), n.Name)
		out.add(crawlFailing, oneIf(n.Failure != nil), n.Name)
		out.add(crawlOutage, oneIf(n.Failure != nil && n.Failure.Outage), n.Name)
	}
	s := n.Size()
	if s == nil {
		return
	}
	out.add(sizeTime, float64(s.Time.Unix()), n.Name)
	if !n.IsCurrent() { // the size is unknown, so its graph has a gap
		return
	}
	out.add(networkNodes, float64(s.Nodes), n.Name)
	out.add(networkLow, float64(s.Low), n.Name)
	if s.High != nil {
		out.add(networkHigh, float64(*s.High), n.Name)
	}
	out.chains(n.Crawl.Summary)
	out.add(sizeBasis, 1, n.Name, string(s.Basis))
	codes := map[size.Code]bool{}
	for _, warning := range s.Warnings {
		codes[warning.Code] = true
	}
	for code := range codes {
		out.add(sizeWarning, 1, n.Name, string(code))
	}
}

// chains gives an unknown chain series of its own only if it has a hundredth of the network. Anyone can invent
// chains, but a known chain becomes an unknown one at its next fork.
func (out scrape) chains(s crawl.Summary) {
	others := 0
	for _, c := range s.ChainsBySize() {
		if c.ID == census.Other || c.Name == "" && 100*c.Nodes < s.Size.Nodes {
			others += c.Nodes
			continue
		}
		out.add(chainNodes, float64(c.Nodes), s.Network, c.ID, c.Name)
		out.add(chainLow, float64(c.Low), s.Network, c.ID, c.Name)
		if c.High != nil {
			out.add(chainHigh, float64(*c.High), s.Network, c.ID, c.Name)
		}
	}
	if others > 0 {
		out.add(chainNodes, float64(others), s.Network, census.Other, "")
	}
}
