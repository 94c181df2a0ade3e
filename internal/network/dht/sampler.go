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
	// firstWait stands for the usual wait for a reply until some have come.
	firstWait   = 300 * time.Millisecond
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

// ask sends a query within the budget. It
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
	s.seen.add(addr, r, err)
	return r, err
}

// dialable returns the nodes in teller's reply that may be contacted.
func (s *sampler) dialable(teller netip.AddrPort, r reply) []contact {
	return slices.DeleteFunc(slices.Collect(r.named()), func(c contact) bool { return !s.plan.MayDial(teller, c.addr) })
}

func (s *sampler) left() int { return int(s.budget - s.sent.Load()) }
