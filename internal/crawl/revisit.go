package crawl

import (
	"context"
	"math/rand/v2"
	"net/netip"

	"github.com/horizond/horizond/internal/netutil/pace"
	"github.com/horizond/horizond/internal/size"
)

const (
	// maxRevisits is enough to tell 1% from 4%. They take no more than a twentieth of a budget.
	maxRevisits = 300
	// earlyPart says which nodes count as early: those in the first fifth of the visits.
	earlyPart = 5
)

// revisits counts the second visits by which a long crawl is checked for churn.
type revisits struct{ visited, gone int }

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
func (c *Crawl) earlyNodes(count int) []netip.AddrPort {
	g := c.graph
	longAgo := g.last.Sub(g.first)/earlyPart*(earlyPart-1) >= pace.CrawlEvery
	var early []netip.AddrPort
	for n := range id(g.Len()) {
		isEarly := g.is(n, alive) && int(g.nodes[n].order) <= g.visits/earlyPart
		if isEarly && c.frontier.mayDial(n) && (longAgo || c.cfg.Pacer.Exempts(g.addr(n).Addr())) {
			early = append(early, g.addr(n))
		}
	}
	rand.New(rand.NewPCG(c.cfg.RandomSeed, 1)).Shuffle(len(early), func(i, j int) { early[i], early[j] = early[j], early[i] })
	return early[:min(len(early), count)]
}

// revisit leaves no records: each node has one, of its first visit.
func (c *Crawl) revisit(ctx context.Context) (checks revisits) {
	due := c.revisitsDue()
	if due == 0 || ctx.Err() != nil {
		return checks
	}
	addrs := make(chan netip.AddrPort, due)
	for _, addr := range c.earlyNodes(due) {
		if c.visitor.spend() {
			addrs <- addr
		}
	}
	close(addrs)
	for rec := range c.visitor.VisitAll(ctx, addrs) {
		if isDeferred(rec) {
			continue
		}
		checks.visited++
		if !rec.Status.Alive() {
			checks.gone++
		}
	}
	return checks
}
