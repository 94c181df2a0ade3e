package dht

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"net/netip"
	"os"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/node"
)

const (
	minTries, maxTries = 2, 6
	// missRisk is the share of live nodes that may lose all tries of a first query.
	missRisk = 0.001
	// maxVisitQueries is the cost of a visit that needs every try.
	maxVisitQueries = maxTries + 2*minTries
)

// tries returns how often to ask a node before calling it dead, at the loss seen so far.
func (s *session) tries() int {
	lost := float64(s.lost.Load())
	loss := (lost + 0.5) / (lost + float64(s.delivered.Load()) + 10) // 5% until more is known
	return min(max(int(math.Ceil(math.Log(missRisk)/math.Log(loss))), minTries), maxTries)
}

// askFirst asks a node for a random target. It decides on each retry when that
// is due, since the loss only shows once the first time-outs have passed.
func (s *session) askFirst(ctx context.Context, addr netip.AddrPort) (reply, error) {
	q := newQuery(s.self, addr, new(makeID(rand.Uint64(), rand.Uint64())))
	q.maySend = func() bool { return q.reply.sends < minTries || q.reply.sends < s.tries() }
	r, err := s.exchange(ctx, addr, maxTries, q)
	if errors.Is(err, context.Canceled) && ctx.Err() == nil {
		err = cmp.Or(q.garbled, os.ErrDeadlineExceeded)
	}
	return r, err
}

// askAgain asks a node that has answered, and measures the loss by that.
func (s *session) askAgain(ctx context.Context, addr netip.AddrPort, target nodeID) reply {
	q := newQuery(s.self, addr, &target)
	q.maySend = func() bool {
		if q.reply.sends == 1 {
			s.lost.Add(1)
		}
		return true
	}
	r, err := s.exchange(ctx, addr, minTries, q)
	if err == nil && r.sends == 1 {
		s.delivered.Add(1)
	}
	return r
}

// Visit reads three parts of a node's table: a far bucket, which spreads the
// crawl; its nearest neighbours, who may be known to few others; and the nodes
// just beyond those, which link one neighbourhood to the next.
func (s *session) Visit(ctx context.Context, n node.Node) (crawl.Result, error) {
	addr := n.Key.Addr
	far, err := s.askFirst(ctx, addr)
	if err != nil {
		return crawl.Result{Queries: far.sends}, err
	}
	res := resultOf(addr, far, make([]node.Key, 0, 3*bucketSize))
	if far.sends > 1 {
		res.Tags = append(res.Tags, tagRetried)
	}
	if far.sends >= minTries && far.sends >= s.tries() {
		res.Tags = append(res.Tags, tagLastTry)
	}
	if far.refused {
		return res, nil
	}
	near := s.askAgain(ctx, addr, far.id)
	beyond := s.askAgain(ctx, addr, beyondNeighbours(far.id, near))
	res.Queries += near.sends + beyond.sends
	if near.contradicts(far.id) || beyond.contradicts(far.id) {
		res.Tags = append(res.Tags, tagFakeID)
	}
	res.Hints = appendAddrs(appendAddrs(res.Hints, near), beyond)
	return res, nil
}

// beyondNeighbours returns a random target in the bucket of the farthest of a
// node's nearest neighbours, or in one of the next two.
func beyondNeighbours(self nodeID, nearest reply) nodeID {
	depth := 63
	for c := range nearest.named() {
		depth = min(depth, self.sharedBits(c.id))
	}
	depth = max(depth-rand.N(3), 0)
	bit := uint64(1) << (63 - depth)
	return makeID(self.top()^bit^rand.N(bit), rand.Uint64())
}
