package crawl

import (
	"context"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
)

// orderAfter returns the numbers of the nodes that are handed out, once node 1000+i has given lists[i].
func orderAfter(ranked bool, seeds []uint32, lists ...[]uint32) (order []uint32) {
	f := NewFrontier(NewGraph(""), Config{})
	for _, n := range seeds {
		f.Seed(node.FromAddrs(numbered(n))...)
	}
	for i, list := range lists {
		rec := record.Record{Addr: node.At(numbered(uint32(1000 + i))), Status: record.OK, HintsRanked: ranked}
		for _, n := range list {
			rec.Hints = append(rec.Hints, node.At(numbered(n)))
		}
		f.Seed(rec.Node())
		f.Add(rec)
	}
	for f.Len() > 0 {
		order = append(order, numberOf(f.Next().Key.Addr))
	}
	return order
}

func TestTheFreshestAndMostOftenNamedGoFirst(t *testing.T) {
	lists := [][]uint32{{1, 2, 3, 4}, {5, 6, 7, 4}, {5, 9, 10, 11}}
	if got := orderAfter(true, []uint32{8, 9}, lists...); !slices.Equal(got, []uint32{5, 1, 2, 6, 9, 4, 3, 7, 10, 11, 8}) {
		t.Errorf("ranked lists give %v", got)
	}
	// Shared crawls in released formats depend on this order.
	if got := orderAfter(false, []uint32{8, 9}, lists...); !slices.Equal(got, []uint32{8, 9, 1, 2, 3, 4, 5, 6, 7, 10, 11}) {
		t.Errorf("other lists give %v", got)
	}
}

func TestOneNodeAddsFewAddressesThatNoOtherNames(t *testing.T) {
	const spammers, length, first = 20, 1000, 1000
	// The last node lists only live ones that nobody else knows, and a stale address that the one before it also has.
	last, shared := uint32(spammers+1), numbered(first+length*(spammers+1)-1)
	network := &fake{answer: func(ctx context.Context, addr netip.AddrPort) (Result, error) {
		switch n := numberOf(addr); {
		case n == 0:
			return Result{Hints: node.Keys(span(1, last+1)), HintsRanked: true}, nil
		case n <= last:
			list := span(first+length*n, first+length*(n+1))
			if n == last {
				list = append(list, shared)
			}
			return Result{Hints: node.Keys(list), HintsRanked: true}, nil
		case n >= first+length*last:
			return Result{}, nil
		}
		<-ctx.Done()
		return Result{}, ctx.Err()
	}}
	synctest.Test(t, func(t *testing.T) {
		r := run(t, Config{Protocol: network}, numbered(0))
		if most := trustedRounds*DefaultWorkers + spammers*minTrusted; r.Reachable != spammers+2+length || r.Unreachable > most || network.contacts[shared] == 0 {
			t.Errorf("%s, with %d contacts to the address that two named", counts(r), network.contacts[shared])
		}
	})
}
