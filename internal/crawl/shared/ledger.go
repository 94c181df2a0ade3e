package shared

import (
	"net/netip"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/netutil/scope"
)

const (
	batchSize = 64
	// maxOpen bounds the addresses in batches. The rest wait in the frontier,
	// where they take less memory.
	maxOpen = 1 << 18
	// nominalWorkers stands for a worker's own number in the frontier, which must
	// act alike everywhere.
	nominalWorkers = 2048
)

// ledger is the state of a job after some part of its log. It depends on nothing
// but the terms and the log.
type ledger struct {
	scopes   scope.Set
	graph    *crawl.Graph
	frontier *crawl.Frontier

	cut     uint64                      // the number of the latest batch; the first is 1
	batches map[uint64][]netip.AddrPort // what each unfinished batch has left
	open    map[netip.AddrPort]uint64   // the batch of each of those addresses

	seeded      bool
	visited     int
	first, last time.Time // of the entries, by the server's clock
}

func newLedger(t terms) *ledger {
	graph := crawl.NewGraph(t.Network)
	return &ledger{
		scopes:   t.Scopes,
		graph:    graph,
		frontier: crawl.NewFrontier(graph, crawl.Config{Workers: nominalWorkers, Exclude: t.Exclude, RandomSeed: t.ID}),
		batches:  map[uint64][]netip.AddrPort{},
		open:     map[netip.AddrPort]uint64{},
	}
}

// apply takes the next entry, which was stored at the given time.
func (l *ledger) apply(e entry, at time.Time) {
	if l.last = at; l.first.IsZero() {
		l.first = at
	}
	for _, seed := range e.Seeds {
		if l.seeded = true; l.scopes.Allows(seed) {
			l.frontier.Seed(seed)
		}
	}
	for _, rec := range e.Records {
		if l.settle(rec.Addr) {
			l.frontier.Add(rec)
		}
	}
	for len(l.open) < maxOpen && l.frontier.Len() > 0 {
		l.cutBatch()
	}
}

// settle takes addr from its batch, and reports whether it was in one.
func (l *ledger) settle(addr netip.AddrPort) bool {
	n, isOpen := l.open[addr]
	if !isOpen {
		return false
	}
	l.visited++
	delete(l.open, addr)
	l.batches[n] = slices.DeleteFunc(l.batches[n], func(a netip.AddrPort) bool { return a == addr })
	if len(l.batches[n]) == 0 {
		delete(l.batches, n)
	}
	return true
}

func (l *ledger) cutBatch() {
	l.cut++
	var batch []netip.AddrPort
	for len(batch) < batchSize && l.frontier.Len() > 0 {
		addr := l.frontier.Next()
		batch, l.open[addr] = append(batch, addr), l.cut
	}
	l.batches[l.cut] = batch
}

func (l *ledger) done(batch uint64) bool { return batch <= l.cut && l.batches[batch] == nil }

// complete marks the end of the log: whatever follows is not to be applied.
func (l *ledger) complete() bool { return l.seeded && len(l.open) == 0 }

func (l *ledger) seconds() float64 { return l.last.Sub(l.first).Round(time.Microsecond).Seconds() }

func (l *ledger) progress() *crawl.Progress {
	return &crawl.Progress{
		Found: l.graph.Len(), Visited: l.visited, Queued: len(l.open) + l.frontier.Len(),
		PerSecond: float64(l.visited) / max(l.seconds(), 1),
	}
}

func (l *ledger) report() crawl.Report {
	report := l.graph.Report(l.complete())
	report.Seconds = l.seconds()
	return report
}
