package dht

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/horizond/horizond/internal/crawl"
)

const (
	wantedStarts = 4 * bucketSize
	seedTries    = 3
	minPatience  = 50 * time.Millisecond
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
	trials []*trial
	// near is the distance within which an entry may be among the nearest.
	near uint64

	budget  int64
	sent    atomic.Int64
	wait    atomic.Int64 // for a reply: a running mean, in nanoseconds
	running sync.WaitGroup
	// perTrial is the mean number of queries in the latest round, or 0 before the first.
	perTrial float64
}

// ask sends a query within the budget, and keeps the nodes that may be dialled. It
// calls slow, if set, once the reply has taken several times as long as usual.
func (s *sampler) ask(ctx context.Context, addr netip.AddrPort, target *nodeID, tries int, slow func()) (reply, error) {
	q := newQuery(s.self, addr, target)
	var timer *time.Timer
	var asked time.Time
	q.maySend = func() bool {
		if s.sent.Add(1) > s.budget {
			s.sent.Add(-1)
			return false
		}
		asked = time.Now()
		if slow != nil && timer == nil {
			timer = time.AfterFunc(max(3*time.Duration(s.wait.Load()), minPatience), slow)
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
		s.wait.Add((int64(time.Since(asked)) - s.wait.Load()) / 8)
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
