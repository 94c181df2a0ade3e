package kademlia

import (
	"context"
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

// sample is the state of one run of a [Sampler]. One goroutine owns it. Each request has a goroutine of its own, which
// touches only sent and events.
type sample struct {
	Sampler
	plan     crawl.Plan
	start    time.Time
	families []*family
	seen     seenNodes
	// tooLarge is set once a full crawl is known to cost more than the sample.
	tooLarge bool

	sent    atomic.Int64 // requests, taken from the budget
	events  chan event
	running sync.WaitGroup

	waiting []*request // that have no goroutine yet, oldest first
	open    int        // requests that have one
	unsent  int        // requests that are waiting, or held back by the session's pace
	latency latency
}

// Sample runs look-ups until the size has the crawl's precision, the budget is spent or ctx ends. If the network turns
// out to be small, it asks for a full crawl instead.
func (sampler Sampler) Sample(ctx context.Context, plan crawl.Plan) crawl.Sample {
	s := &sample{Sampler: sampler, plan: plan, start: time.Now(), seen: newSeenNodes(sampler), events: make(chan event, 256)}
	for _, seed := range plan.Seeds {
		s.familyOf(seed).addSeed(seed)
	}
	describing, stopDescribing := context.WithCancel(ctx)
	defer stopDescribing()
	if visits := s.run(describing); visits > 0 {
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
	for shown := s.start; ; {
		if visits := s.fullCrawlVisits(); visits > 0 {
			return visits
		}
		s.startTrials()
		if !slices.ContainsFunc(s.families, (*family).busy) {
			return 0
		}
		s.dispatch(asking)
		select {
		case e := <-s.events:
			s.handle(ctx, e)
		case <-ctx.Done():
			return 0
		}
		if now := time.Now(); now.Sub(shown) >= progressEvery {
			shown = now
			s.showProgress()
		}
	}
}

// left returns how many requests the budget still has.
func (s *sample) left() int { return s.plan.Budget - int(s.sent.Load()) }
