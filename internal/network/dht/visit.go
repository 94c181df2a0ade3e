package dht

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"net/netip"
	"os"
	"slices"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/kademlia"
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
func (s *session) tries() int { return min(max(s.loss.Tries(missRisk), minTries), maxTries) }

// askFirst asks a node for a random target. It decides on each retry when that
// is due, since the loss only shows once the first time-outs have passed.
func (s *session) askFirst(ctx context.Context, addr netip.AddrPort) (reply, error) {
	q := newQuery(s.self, addr, new(randomID()))
	q.maySend = func() bool { return q.reply.sends < s.tries() }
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
			s.loss.Note(1, 1)
		}
		return true
	}
	r, err := s.exchange(ctx, addr, minTries, q)
	if err == nil && r.sends == 1 {
		s.loss.Note(1, 0)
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
	res := s.resultOf(addr, far)
	if res.Retried = far.sends > 1; res.Retried {
		res.Tags = append(res.Tags, kademlia.TagRetried)
	}
	if far.sends >= s.tries() {
		res.Tags = append(res.Tags, kademlia.TagLastTry)
	}
	if far.refused {
		return res, nil
	}
	near := s.askAgain(ctx, addr, far.id)
	beyond := s.askAgain(ctx, addr, beyondNeighbours(far.id, near))
	res.Queries += near.sends + beyond.sends
	res.CutOff = !near.hasID || !beyond.hasID
	fake := near.contradicts(far.id) || beyond.contradicts(far.id)
	if claim := (contact{far.id, addr}); !fake && s.names.contradicts(claim) {
		known, queries := s.isKnownAs(ctx, claim, near, maxVisitQueries-res.Queries)
		fake, res.Queries = !known, res.Queries+queries
	}
	if fake {
		res.Tags = append(res.Tags, tagFakeID)
	}

	named := make([]contact, 0, 3*bucketSize)
	for _, r := range [...]reply{far, near, beyond} {
		named = slices.AppendSeq(named, r.named())
	}
	if !fake {
		s.names.add(named)
	}
	if near.hasID && beyond.hasID && repeatsOneList(named) {
		res.Tags = append(res.Tags, tagSameList)
	}
	// The replies hold only a part of the table, so their nodes are hints and no list of neighbours.
	res.Hints = make([]node.Key, len(named))
	for i, c := range named {
		res.Hints[i] = node.At(c.addr)
	}
	return res, nil
}

// repeatsOneList reports whether three full replies name the same nodes, in any order.
func repeatsOneList(named []contact) bool {
	first := named[:len(named)/3]
	return len(first) >= bucketSize && !slices.ContainsFunc(named[len(first):], func(c contact) bool { return !slices.Contains(first, c) })
}

// beyondNeighbours returns a random target in the bucket of the farthest of a
// node's nearest neighbours, or in one of the next two.
func beyondNeighbours(self nodeID, nearest reply) nodeID {
	depth := 63
	for c := range nearest.named() {
		depth = min(depth, self.point().SharedBits(c.id.point()))
	}
	depth = max(depth-rand.N(3), 0)
	bit := kademlia.Point(1) << (63 - depth)
	return makeID(self.point()^bit^rand.N(bit), rand.Uint64())
}
