package kademlia

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/node"
)

// Sampler estimates the size of a network from the density of its nodes around random targets. A [crawl.Session]
// becomes a [crawl.Sampler] by calling [Sampler.Sample].
type Sampler struct {
	Space *Space
	// Config is the session's.
	Config crawl.Config
	// Ask sends one request, at the session's pace, and waits for the reply until the crawl's timeout. Its errors are
	// those of a visit. It is called from many goroutines.
	Ask func(context.Context, Query) (Reply, error)
	// Describe, if set, is called once for each node that has answered, and may add to its result. It holds up no
	// look-up, and what it sends is not taken from the budget.
	Describe func(context.Context, node.Node, *crawl.Result)
	// VisitCost is the most requests that a visit of a full crawl sends.
	VisitCost int
	// UnprovenIDs is set if a node can claim any ID. A node then counts only if it gives the ID that it was named by to
	// a ping, which reveals no target.
	UnprovenIDs bool
	// Family, if set, names the separate network that a seed belongs to, such as "IPv4". The size is the sum of those.
	Family func(seed node.Node) string
}

// Query is one request.
type Query struct {
	// To holds only addresses that may be dialled.
	To     node.Node
	Target Target
	// Ping asks only for the node's ID. It is never set without [Sampler.UnprovenIDs].
	Ping bool
	// MaySend must be called just before the request leaves, after any wait for the pace. It takes one request from
	// the budget. If it returns false, nothing may be sent, and any error will do.
	MaySend func() bool
}

// Reply is a node's answer to a [Query].
type Reply struct {
	// Point is the node's own. It is not read if Result.Busy is set.
	Point Point
	// Nodes are those that it holds nearest to the target.
	Nodes []Contact
	// Result becomes the node's record, if this is its first reply. The sampler fills in Hints, Nodes and Queries.
	Result crawl.Result
}

// tickEvery is how often a sample judges its failures, and shows its progress.
const tickEvery = 100 * time.Millisecond

// sample is the state of one run of a [Sampler]. One goroutine owns it. Each request has a goroutine of its own, which
// touches only budget, sent and events.
type sample struct {
	Sampler
	plan     crawl.Plan
	start    time.Time
	families []*family
	seen     *seenNodes
	// tooLarge is set once a full crawl is known to cost more than the sample.
	tooLarge bool

	budget, sent atomic.Int64 // in requests
	events       chan event
	running      sync.WaitGroup

	open     int // requests that have a goroutine
	unsent   int // requests that wait for one, or for the session's pace
	lastSent time.Time
	latency  latency
	// outage is set if the sample ended because one lasted too long.
	outage bool
}

// Sample runs look-ups until the size has the crawl's precision, the budget is spent or ctx ends. If the network turns
// out to be small, it asks for a full crawl instead.
func (sampler Sampler) Sample(ctx context.Context, plan crawl.Plan) crawl.Sample {
	describing, stopDescribing := context.WithCancel(ctx)
	defer stopDescribing()
	s := &sample{Sampler: sampler, plan: plan, start: time.Now(), seen: newSeenNodes(describing, sampler), events: make(chan event, 256)}
	s.budget.Store(int64(plan.Budget))
	for _, seed := range plan.Seeds {
		s.familyOf(seed).addSeed(seed)
	}
	if visits := s.run(ctx); visits > 0 {
		stopDescribing()
		s.seen.describing.Wait()
		return crawl.Sample{Queries: int(s.sent.Load()), Visits: visits}
	}
	s.seen.describing.Wait()
	return s.result(ctx.Err() != nil)
}

func (s *sample) familyOf(seed node.Node) *family {
	var name string
	if s.Family != nil {
		name = s.Family(seed)
	}
	if i := slices.IndexFunc(s.families, func(f *family) bool { return f.name == name }); i >= 0 {
		return s.families[i]
	}
	f := newFamily(s, name, rand.New(rand.NewPCG(s.Config.RandomSeed, uint64(len(s.families)))))
	s.families = append(s.families, f)
	return f
}

// run returns once all requests have ended. If a full crawl is the better way, it returns how many visits that may make.
func (s *sample) run(ctx context.Context) (visits int) {
	asking, stopAsking := context.WithCancel(ctx)
	defer s.running.Wait()
	defer stopAsking()
	ticker := time.NewTicker(tickEvery)
	defer ticker.Stop()
	for !s.outage {
		if visits := s.fullCrawlVisits(); visits > 0 {
			return visits
		}
		s.startTrials()
		if !slices.ContainsFunc(s.families, (*family).busy) {
			break
		}
		for _, f := range s.families {
			f.dispatch(asking)
		}
		select {
		case e := <-s.events:
			s.handle(asking, e)
		case <-ticker.C:
			s.tick(asking)
		case <-ctx.Done():
			return 0
		}
	}
	return 0
}

func (s *sample) handle(ctx context.Context, e event) {
	switch r := e.request; {
	case e.kind == requestSent:
		r.family.onSent(ctx, r, e.at)
	case e.kind == requestSlow && !r.ended:
		r.family.onSlow(ctx, r)
	case e.kind == requestEnded:
		if !errors.Is(e.err, errNoBudget) {
			s.seen.add(r, e)
		}
		r.family.onEnd(ctx, r, e)
	}
}

func (s *sample) tick(ctx context.Context) {
	for _, f := range s.families {
		s.outage = f.watchPath(ctx, time.Now()) || s.outage
		f.judgeFailures(time.Now())
	}
	s.showProgress()
}

// left returns how many requests the budget still has.
func (s *sample) left() int { return int(s.budget.Load() - s.sent.Load()) }
