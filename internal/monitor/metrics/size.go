package metrics

import (
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/size"
)

func (out scrape) size(n monitor.NetworkStatus) {
	if n.CrawlEvery > 0 {
		out.add(crawlInterval, n.CrawlEvery.Seconds(), n.Name)
		out.add(crawlFailing, oneIf(n.Failure != nil), n.Name)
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
	out.add(sizeBasis, 1, n.Name, string(s.Basis))
	codes := map[size.Code]bool{}
	for _, warning := range s.Warnings {
		codes[warning.Code] = true
	}
	for code := range codes {
		out.add(sizeWarning, 1, n.Name, string(code))
	}
}
