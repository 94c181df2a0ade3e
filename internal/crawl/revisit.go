package crawl

import (
	"math/rand/v2"
	"net/netip"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/netutil/pace"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
)

const (
	// maxRevisits is enough to tell 1% from 4%. They take no more than a twentieth of a budget.
	maxRevisits = 300
	// earlyPart says which nodes count as early: those in the first fifth of the visits.
	earlyPart = 5
)

// revisitsDue returns how many second visits to make, if the crawl ended now.
func (c *Crawl) revisitsDue() int {
	switch {
	case c.graph.last.Sub(c.graph.first) <= size.LongCrawl:
		return 0
	case c.cfg.Budget > 0:
		return min(maxRevisits, c.cfg.Budget/20)
	}
	return maxRevisits
}

// earlyNodes picks nodes that answered early, and that the pace lets be visited again.
func (f *Frontier) earlyNodes(count int, seed uint64, unpaced func(netip.Addr) bool) []node.Node {
	g := f.graph
	longAgo := g.last.Sub(g.first)/earlyPart*(earlyPart-1) >= pace.CrawlEvery
	var early []node.Node
	for n := range id(g.Len()) {
		isEarly := g.is(n, alive) && int(g.nodes[n].order) <= g.visits/earlyPart
		if isEarly && f.mayDial(n) && (longAgo || unpaced(g.ip(n))) {
			early = append(early, f.dialable(n))
		}
	}
	rand.New(rand.NewPCG(seed, 1)).Shuffle(len(early), func(i, j int) { early[i], early[j] = early[j], early[i] })
	return early[:min(len(early), count)]
}

// revisit checks a long crawl for churn. It leaves no records: each node has
// one, of its first visit.
func (c *Crawl) revisit(q *visits) (revisited, gone int) {
	due := c.revisitsDue()
	if due == 0 || !q.isEmpty() || q.ctx.Err() != nil {
		return 0, 0
	}
	nodes := make(chan node.Node, due)
	for _, n := range c.frontier.earlyNodes(due, c.cfg.RandomSeed, c.cfg.Pacer.Exempts) {
		if q.spendSpare() {
			nodes <- n
		}
	}
	close(nodes)
	q.onFailure, q.onRecord = nil, func(rec record.Record) {
		if isSkipped(rec) {
			return
		}
		revisited++
		if !rec.Status.Alive() {
			gone++
		}
	}
	q.visitAll(nodes)
	return revisited, gone
}

// Revisits returns the nodes to visit again at the end of a full crawl that its
// caller runs, or none if it was short. They depend only on seed and the records.
func (f *Frontier) Revisits(seed uint64) []node.Node {
	if f.graph.last.Sub(f.graph.first) <= size.LongCrawl {
		return nil
	}
	return f.earlyNodes(maxRevisits, seed, netip.Addr.IsLoopback)
}

// ReportRevisited is [Graph.Report] with the outcome of [Frontier.Revisits].
func (g *Graph) ReportRevisited(complete bool, visited, gone int) Report {
	r := g.counts(complete)
	r.setSize(g.count(complete, runFacts{revisited: visited, gone: gone}))
	return r
}
