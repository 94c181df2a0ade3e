package crawl

import (
	"context"
	"maps"
	"math"
	"net/netip"
	"time"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
)

// Sampler is a [Session] that has its own way to estimate a size. A crawl with a
// budget or a precision uses it in place of random walks.
type Sampler interface {
	Session
	Sample(ctx context.Context, plan Plan) Sample
}

// Counter is a [Protocol] whose network cannot be sampled. A crawl of it ignores a precision, and one that spends its
// budget gives a lower bound.
type Counter interface {
	Protocol
	CountsOnly()
}

// CanSample reports whether p is no [Counter].
func CanSample(p Protocol) bool {
	_, countsOnly := p.(Counter)
	return !countsOnly
}

// Plan is what a [Sampler] needs besides the crawl's [Config]. Its functions are
// safe for concurrent use.
type Plan struct {
	Seeds []node.Node
	// Budget is the most queries to send.
	Budget int
	// MayDial reports whether to contact an address that teller named.
	MayDial func(teller, addr netip.AddrPort) bool
	// Progress is to be told from time to time of the nodes contacted, and of what [Progress] calls Left and Waiting.
	Progress func(contacted int, left time.Duration, waiting bool)
}

// Sample is what a [Sampler] found.
type Sample struct {
	Queries int
	// Visits, if above 0, says that the network is small, and that the rest of the
	// budget covers a full crawl with so many visits. The fields below are then unset.
	Visits int
	// Size is nil if no node answered.
	Size    *size.Size
	Figures []Figure
	// Chains splits an estimate by [record.Details.Chain].
	Chains    map[string]Estimate
	Contacted []Contacted
	Trouble   Trouble
}

// Contacted is all that was heard of one node, as a visit would return it.
type Contacted struct {
	Node   node.Node
	Time   time.Time
	Result Result
	Err    error
}

// runSampler does the whole crawl and returns true, unless there is no sample to
// take, the protocol has no sampler, or that prefers a full crawl.
func (c *Crawl) runSampler(ctx context.Context, session Session) (report Report, done bool) {
	sampler, ok := session.(Sampler)
	if !ok || c.cfg.Budget == 0 && c.cfg.Precision == 0 {
		return report, false
	}
	start := time.Now()
	sample := sampler.Sample(ctx, c.plan(start))
	if sample.Visits > 0 {
		c.cfg.Budget, c.cfg.Precision, c.visitor.budget = sample.Visits, 0, int64(sample.Visits)
		c.graph.queries += sample.Queries
		c.visitor.allow(sample.Visits)
		return report, false
	}
	for _, heard := range sample.Contacted {
		rec := newRecord(heard.Node, heard.Result, heard.Err)
		rec.Time = heard.Time.UTC().Truncate(time.Millisecond)
		c.frontier.Add(rec)
	}
	report = c.graph.counts(false)
	report.Seconds = time.Since(start).Round(time.Microsecond).Seconds()
	report.Size = sample.Size
	if report.Size != nil && 10*report.Untried > len(sample.Contacted) {
		report.warnOfUncounted(untriedWarning(report.Untried, len(sample.Contacted)))
	}
	report.Doubt(sample.Trouble)
	c.graph.Assess(&report)
	report.AddFigures(sample.Figures...)
	if s := report.Size; s != nil && s.High != nil {
		report.Estimate = &Estimate{Nodes: s.Nodes, Low: s.Low, High: *s.High}
		// Only a name that has survived the cleaning of the records may be shown.
		maps.DeleteFunc(sample.Chains, func(chain string, _ Estimate) bool { return report.Chains[chain] == 0 })
		report.ChainSizes = sample.Chains
	}
	return report, true
}

func (c *Crawl) plan(start time.Time) Plan {
	plan := Plan{
		Budget: math.MaxInt,
		MayDial: func(teller, addr netip.AddrPort) bool {
			return scope.OfPeer(teller).Shares(scope.OfPeer(addr)) && c.frontier.allows(addr)
		},
		Progress: func(contacted int, left time.Duration, waiting bool) {
			perSecond := float64(contacted) / time.Since(start).Seconds()
			c.progress.Store(&Progress{Found: contacted, Visited: contacted, PerSecond: perSecond, Left: left, Waiting: waiting})
		},
	}
	if c.cfg.Budget > 0 {
		plan.Budget = c.cfg.Budget - c.graph.queries
	}
	for n := range id(c.graph.Len()) {
		if c.frontier.mayDial(n) && (c.graph.is(n, alive) || !c.graph.is(n, visited)) {
			plan.Seeds = append(plan.Seeds, c.frontier.dialable(n))
		}
	}
	return plan
}
