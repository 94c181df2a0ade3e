package shared

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
)

// These belong to the format, as they decide which addresses are open.
const (
	// maxOpen bounds the open addresses. The rest wait in the frontier, where
	// they take less memory.
	maxOpen    = 1 << 18
	openAtOnce = 64
	// nominalWorkers stands for a worker's own number in the frontier, which must
	// act alike everywhere.
	nominalWorkers = 2048
)

// jobState is a job after some part of its log. It depends on nothing but the
// spec and the log, and so never on a map's order or this machine's clock.
type jobState struct {
	spec     jobSpec
	graph    *crawl.Graph
	frontier *crawl.Frontier
	random   *rand.Rand
	// onGive is told of each address that a worker is to visit.
	onGive func(worker uint64, n node.Node)

	open    map[node.Key]*task // those that wait, and those that a worker has
	waiting []*task
	// exhausted holds the doubted failures that every active worker has tried.
	exhausted []*task

	workers []*workerState // in the order of joining
	turn    int            // of the next worker to get an address
	visits  visitCounts    // of all workers

	seeded, answered, complete bool
	// blocked says that no seed has answered, or that only doubted failures are
	// left and no worker to try them.
	blocked  bool
	visited  int
	revisits revisitCounts
	applied  uint64 // entries

	first, last time.Time // of the entries, by the server's clock
	// clock is the time for which the job has run, without its outages.
	clock, reviewed time.Duration
}

type taskKind uint8

const (
	visitTask   taskKind = iota // its record is to be counted
	controlTask                 // a node that has answered, to test the holder
	revisitTask                 // a node that answered early, to measure churn
)

// task is a node to visit.
type task struct {
	node   node.Node
	holder *workerState // nil unless a worker is to visit it
	since  time.Duration
	kind   taskKind

	// The workers that have failed to reach it, and the record of the last one.
	failedBy []*workerState
	failure  *record.Record
}

func newState(spec jobSpec) *jobState {
	graph := crawl.NewGraph(spec.Network)
	graph.PortsPerIP = spec.PortsPerIP
	return &jobState{
		spec:     spec,
		graph:    graph,
		frontier: crawl.NewFrontier(graph, crawl.Config{Workers: nominalWorkers, Exclude: spec.Exclude, RandomSeed: spec.ID}),
		random:   rand.New(rand.NewPCG(spec.ID, 1)),
		onGive:   func(uint64, node.Node) {},
		open:     map[node.Key]*task{},
	}
}

// apply takes the next entry. Once the job is complete, there is none to take.
func (s *jobState) apply(e entry, at time.Time) {
	s.applied++
	s.advance(at)
	sender := s.hear(e)
	for _, seed := range append(node.FromAddrs(e.Seeds...), e.NamedSeeds...) {
		s.seeded = true
		if !slices.ContainsFunc(seed.Endpoints(), func(addr netip.AddrPort) bool { return !s.spec.Scopes.Allows(addr) }) {
			s.frontier.Seed(seed)
		}
	}
	for _, rec := range e.Records {
		s.takeRecord(sender, rec)
	}
	if e.Leaving && sender != nil {
		s.deactivate(sender)
	}
	s.reviewHolders()
	s.distribute()
	s.blocked = false
	if s.seeded && len(s.open) == 0 {
		s.settleFailures()
	}
}

func (s *jobState) advance(at time.Time) {
	if s.first.IsZero() {
		s.first, s.last = at, at
	}
	// In a longer gap NATS was away, or all workers were: no lease runs out by that.
	if gap := at.Sub(s.last); gap > 0 && gap < s.spec.Lease/2 {
		s.clock += gap
	}
	s.last = at
}

func (s *jobState) takeRecord(sender *workerState, rec record.Record) {
	t := s.open[rec.Key()]
	if t == nil || t.kind != visitTask && (sender == nil || t.holder != sender) || !rec.Status.Alive() && t.hasFailed(sender) {
		return
	}
	s.unassign(t)
	delete(s.open, t.node.Key)
	switch t.kind {
	case controlTask:
		sender.recordControl(rec.Status.Alive())
		return
	case revisitTask:
		s.recordRevisit(sender, rec)
		return
	}
	s.answered = s.answered || rec.Status.Alive()
	if len(t.failedBy) == 0 {
		s.visited++
	}
	// Workers of format 1 count a failure at once, so all in such a job must.
	if sender == nil || s.spec.Format == 1 || rec.Error == string(crawl.Deferred) && len(t.failedBy) == 0 {
		s.frontier.Add(rec)
		return
	}
	s.recordVisit(sender, t, rec)
}

// openMore moves addresses from the frontier to those that wait for a worker.
func (s *jobState) openMore() {
	for len(s.open) < maxOpen && s.frontier.Len() > 0 {
		if s.frontier.IsRanked() && len(s.waiting) >= nominalWorkers {
			return // the rest may yet change places
		}
		for n := 0; n < openAtOnce && s.frontier.Len() > 0; n++ {
			t := &task{node: s.frontier.Next()}
			s.open[t.node.Key], s.waiting = t, append(s.waiting, t)
		}
	}
}

func (s *jobState) seconds() float64 { return s.last.Sub(s.first).Round(time.Microsecond).Seconds() }

func (s *jobState) progress() *crawl.Progress {
	p := &crawl.Progress{
		Found: s.graph.Len(), Visited: s.visited, Queued: len(s.open) + s.frontier.Len(),
		PerSecond: float64(s.visited) / max(s.seconds(), 1),
	}
	if s.answered {
		p.Left = time.Duration(float64(p.Queued) / p.PerSecond * float64(time.Second))
	}
	return p
}

// report ends the use of s.
func (s *jobState) report() crawl.Report {
	s.countTrustedFailures()
	report := s.graph.ReportRevisited(s.complete, s.revisits.made, s.revisits.gone)
	report.Seconds = s.seconds()
	if report.Size != nil {
		report.Size.Time = s.last.UTC().Truncate(time.Second)
	}
	return report
}
