package dht

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/size"
)

const (
	wantedStarts = 4 * bucketSize
	seedTries    = 3
	pilotTrials  = 8
	// Each round has at most maxGrowth times the trials before it, so that it has
	// near nodes to start from, and a known cost.
	maxGrowth   = 16
	repeatEvery = 4
	minPatience = 50 * time.Millisecond
)

// errStopped says nothing of a node: the budget or the crawl ended.
var errStopped = errors.New("stopped")

// sampler estimates the size of one address family's DHT.
type sampler struct {
	*session
	plan   crawl.Plan
	seen   *seenNodes
	seeds  []netip.AddrPort
	random *rand.Rand
	starts startSet
	trials []trial
	// near is the distance within which an entry may be among the nearest.
	near uint64

	budget  int64
	sent    atomic.Int64
	rtt     atomic.Int64 // a running mean, in nanoseconds
	running sync.WaitGroup
	// perTrial is the mean number of queries in the latest round.
	perTrial float64
}

// trial is a look-up of one random target, and maybe its repeat.
type trial struct {
	span            float64          // 0 if the look-up failed
	found, repeated []netip.AddrPort // that answered, within the span
}

// ask sends a query within the budget, and keeps the nodes that may be dialled. It
// calls slow, if set, once the reply has taken several times as long as usual.
func (s *sampler) ask(ctx context.Context, addr netip.AddrPort, target *nodeID, tries int, slow func()) (reply, error) {
	q := newQuery(s.self, addr, target)
	var timer *time.Timer
	q.maySend = func() bool {
		if s.sent.Add(1) > s.budget {
			s.sent.Add(-1)
			return false
		}
		if slow != nil && timer == nil {
			timer = time.AfterFunc(max(3*time.Duration(s.rtt.Load()), minPatience), slow)
		}
		return true
	}
	r, err := s.exchange(ctx, addr, tries, q)
	if timer != nil {
		timer.Stop()
	}
	if err != nil && (ctx.Err() != nil || errors.Is(err, context.Canceled) || crawl.IsShortage(err)) {
		return r, errStopped
	}
	if err == nil {
		s.rtt.Add((int64(r.rtt) - s.rtt.Load()) / 8)
	}
	r.named = slices.DeleteFunc(r.named, func(c contact) bool { return !s.plan.MayDial(addr, c.addr) })
	s.seen.add(addr, r, err)
	return r, err
}

func (s *sampler) left() int { return int(s.budget - s.sent.Load()) }

// findStarts asks the seeds, and the nodes that they name, until enough have
// answered. It returns how many addresses there are if it runs out of them, or else 0.
func (s *sampler) findStarts(ctx context.Context) (all int) {
	queue, tries := slices.Clone(s.seeds), seedTries
	queued := map[netip.AddrPort]bool{}
	for _, addr := range queue {
		queued[addr] = true
	}
	for len(queue) > 0 {
		if s.starts.len() >= wantedStarts || s.left() <= 0 || ctx.Err() != nil {
			return 0
		}
		// The latest names come from nodes that answered, so they are fresher than the seeds.
		batch := slices.Clone(queue[max(len(queue)-2*wantedStarts+s.starts.len(), 0):])
		queue = queue[:len(queue)-len(batch)]
		for _, c := range s.askEach(ctx, batch, tries) {
			if !queued[c.addr] {
				queued[c.addr], queue = true, append(queue, c.addr)
			}
		}
		if s.starts.len() > 0 {
			tries = 1
		}
	}
	return len(queued)
}

// askEach returns the nodes that addrs name for random targets. A few addresses
// are asked several times, so that some of those nodes are alive.
func (s *sampler) askEach(ctx context.Context, addrs []netip.AddrPort, tries int) []contact {
	replies := make([]reply, max(len(addrs), min(3*len(addrs), bucketSize)))
	var asking sync.WaitGroup
	for i := range replies {
		addr, target := addrs[i%len(addrs)], randomID(s.random)
		asking.Go(func() {
			replies[i], _ = s.ask(ctx, addr, &target, tries, nil)
			if replies[i].hasID && i < len(addrs) {
				s.starts.add(contact{replies[i].id, addr})
			}
		})
	}
	asking.Wait()
	var named []contact
	for _, r := range replies {
		named = append(named, r.named...)
	}
	return named
}

// round runs count trials, and reports whether all of them ended. Those that end
// first have met the fewest silent nodes, so none counts after one that was stopped.
func (s *sampler) round(ctx context.Context, count int) (whole bool) {
	sentBefore := s.sent.Load()
	trials := make([]*trial, count)
	var stopped atomic.Bool
	var group errgroup.Group
	group.SetLimit(s.atOnce())
	for i := 0; i < count && !stopped.Load(); i++ {
		target, repeat := randomID(s.random), (len(s.trials)+i)%repeatEvery == 0
		group.Go(func() (err error) {
			trials[i], err = s.runTrial(ctx, target, repeat)
			if err != nil {
				stopped.Store(true)
			}
			return err
		})
	}
	whole = group.Wait() == nil
	if !whole {
		trials = trials[:slices.Index(trials, nil)]
	}
	for _, t := range trials {
		s.trials = append(s.trials, *t)
	}
	s.perTrial = float64(s.sent.Load()-sentBefore) / float64(count)
	if e, ok := s.estimate(); ok {
		const nearSpans = 3
		s.near = uint64(min(nearSpans*bucketSize*e.Live/e.Nodes, 0.999) * (1 << 64))
	}
	return whole
}

// atOnce is enough trials to keep up with the pace. More would all end late together.
func (s *sampler) atOnce() int {
	return max(1, int(min(s.transport.Rate(s.seeds[0].Addr())/2, float64(s.cfg.Workers/parallel), float64(max(s.starts.len(), pilotTrials)))))
}

func (s *sampler) runTrial(ctx context.Context, target nodeID, repeat bool) (*trial, error) {
	starts, otherStarts := s.starts.near(target)
	var again []*entry
	var repeating errgroup.Group
	if repeat {
		repeating.Go(func() (err error) {
			again, err = s.lookUp(ctx, target, otherStarts)
			return err
		})
	}
	entries, err := s.lookUp(ctx, target, starts)
	if err = errors.Join(err, repeating.Wait()); err != nil {
		return nil, err
	}
	if len(entries) < bucketSize {
		return &trial{}, nil
	}
	edge := entries[bucketSize-1].distance
	return &trial{span: float64(edge) / (1 << 64), found: answeredWithin(entries, edge), repeated: answeredWithin(again, edge)}, nil
}

func answeredWithin(entries []*entry, distance uint64) (addrs []netip.AddrPort) {
	for _, e := range entries {
		if e.distance <= distance && e.counts() {
			addrs = append(addrs, e.addr)
		}
	}
	return addrs
}

// estimate leaves out the addresses that have too many ports.
func (s *sampler) estimate() (size.LookupEstimate, bool) {
	var lookups []size.Lookup
	for _, t := range s.trials {
		if t.span == 0 {
			continue
		}
		l := size.Lookup{Span: t.span, Entries: bucketSize, Repeated: len(t.repeated)}
		for _, addr := range t.found {
			if !s.seen.crowded(addr.Addr(), s.cfg.PortsPerIP) {
				l.Answered++
			}
			if slices.Contains(t.repeated, addr) {
				l.Shared++
			}
		}
		lookups = append(lookups, l)
	}
	return size.FromLookups(lookups)
}

// refine adds rounds until the precision is reached or the budget is nearly spent.
func (s *sampler) refine(ctx context.Context) {
	// maxBlind trials without an estimate mean that look-ups do not work here.
	const maxBlind = 128
	for {
		done := float64(len(s.trials))
		// The margin grows with a round's scatter, so that few trials are cut off.
		affordable := float64(s.left()) / s.perTrial
		count := min(affordable-math.Sqrt(affordable), maxGrowth*done)
		e, ok := s.estimate()
		if ok && s.cfg.Precision > 0 {
			effort := e.Effort(s.cfg.Precision)
			if effort <= 1 {
				return
			}
			count = min(count, done*(1.05*effort-1)+1)
		}
		if count < max(1, done/50) || !ok && done >= maxBlind || !s.round(ctx, int(count)) {
			return
		}
	}
}
