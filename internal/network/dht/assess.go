package dht

import (
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/size"
)

type crawler struct{ kademlia.Protocol }

// Assess adds the DHT's figures, and takes out the nodes that a full crawl has tagged as fakers.
func (c crawler) Assess(r *crawl.Report, totals crawl.Totals) {
	r.Degrees = nil // no table is read whole
	r.AddFigures(crawl.Figure{Name: "distinct_ips", Value: float64(totals.IPs), Label: "distinct IPs", Note: "among the nodes that answered"})
	if identified := r.Reachable - r.Busy; identified > 0 {
		share := float64(totals.Tags[tagBEP42]) / float64(identified)
		r.AddFigures(crawl.Figure{Name: "bep42_share", Value: share, Label: "pass BEP 42", Note: "of their IDs; any ID passes at a local address"})
	}
	s := r.Size
	if fakers := totals.Tags[tagFakeID]; fakers > 0 {
		s.Warnings = append(s.Warnings, fakersWarning(fakers))
		s.Nodes, s.Answering, s.Low = max(s.Nodes-fakers, 0), max(s.Answering-fakers, 0), max(s.Low-fakers, 0)
		if s.High != nil {
			s.High = new(max(*s.High-fakers, 0))
		}
	}
	c.Protocol.Assess(r, totals)
}

func fakersWarning(count int) size.Warning {
	return size.Warning{Code: size.FakeIDs, Text: fmt.Sprintf(
		"The count leaves out %s %s that answered under more than one ID; records tag them %s.",
		humanize.Comma(int64(count)), english.PluralWord(count, "node", ""), tagFakeID)}
}
