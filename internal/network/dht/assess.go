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

// Assess adds the DHT's figures, and takes out the nodes that a full crawl has tagged as fakers, and lowers the basis where
// tags show that nodes were missed.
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
	// In a network of just one bucket, every table gives the same list.
	if 2*totals.Tags[tagSameList] > r.Reachable && r.Discovered > bucketSize+1 {
		s.LowerToBound(sameListWarning)
	}
	if totals.Tags[tagFilteredSource] > 0 {
		s.LowerToBound(filteredWarning)
	}
}

var (
	sameListWarning = size.Warning{Code: size.MissedNodes, Text: "Most nodes named the same others for every target, so their " +
		"routing tables could not be read and the count may be far too low; give more seeds."}
	filteredWarning = size.Warning{Code: tagFilteredSource, Text: "Nodes see this machine at an address that libtorrent " +
		"ignores, as it does much of AWS and Google Cloud, so qBittorrent, Deluge and its other clients are not counted and " +
		"the count is far too low; crawl from another address."}
)

func fakersWarning(count int) size.Warning {
	return size.Warning{Code: size.FakeIDs, Text: fmt.Sprintf(
		"The count leaves out %s %s that answered under several IDs, or under another than the one named; records tag them %s.",
		humanize.Comma(int64(count)), english.PluralWord(count, "node", ""), tagFakeID)}
}
