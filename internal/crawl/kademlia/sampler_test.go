package kademlia

import (
	"math"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/testutil"
)

func TestFullCrawlOfTablesIsExact(t *testing.T) {
	t.Parallel()
	w := newTestNetwork(t, sim.Config{Nodes: 400, Dead: 0.3}, 20)
	for _, cfg := range []crawl.Config{{}, {Precision: 0.05}} { // the second finds the network small
		r := w.crawl(t, cfg)
		if r.Size.Nodes != w.sim.Truth().Nodes() || r.Size.Basis != size.Exact || len(r.Size.Warnings) > 0 || r.Edges == 0 {
			t.Errorf("got %+v and %d edges, for %d nodes", r.Size, r.Edges, w.sim.Truth().Nodes())
		}
	}
}

func TestFullCrawlOfSparseTablesGivesABound(t *testing.T) {
	t.Parallel()
	w := newTestNetwork(t, sim.Config{Nodes: 2000, Dead: 0.6}, 1)
	if got := w.crawl(t, crawl.Config{}).Size; got.Nodes >= w.sim.Truth().Nodes() || got.Basis != size.AtLeast || !got.Warns(size.MissedNodes) {
		t.Errorf("got %+v for %d nodes", got, w.sim.Truth().Nodes())
	}
}

func TestEstimateAndChains(t *testing.T) {
	t.Parallel()
	for _, bucketSize := range []int{16, 20} {
		w := newTestNetwork(t, sim.Config{Nodes: 30_000, Dead: 0.5}, bucketSize)
		r := w.crawl(t, crawl.Config{Budget: 3000})
		checkNear(t, r.Size, w.sim.Truth().Nodes())
		if r.Size.Contacts > 3000 || r.Size.Contacts < 2700 || len(r.Size.Warnings) > 0 {
			t.Errorf("got %+v", r.Size)
		}
		truth := map[string]int{}
		for id := range topology.Node(w.sim.Len()) {
			if n := w.sim.Node(id); !n.Dead() {
				truth[chainOf(n)]++
			}
		}
		for chain, want := range truth {
			if got := r.ChainSizes[chain]; max(got.Nodes-want, want-got.Nodes) > got.High-got.Low || got.High > 2*got.Low {
				t.Errorf("chain %s: got %+v for %d nodes", chain, got, want)
			}
		}
	}
}

func TestSlowNodesCount(t *testing.T) {
	testutil.SkipUnderRace(t)
	t.Parallel()
	w := newTestNetwork(t, sim.Config{Nodes: 30_000, Dead: 0.3}, 16)
	w.latency = func(n sim.Node) time.Duration {
		if n.Chance("slow") < 0.25 {
			return 4500 * time.Millisecond
		}
		return 50 * time.Millisecond
	}
	got := w.crawl(t, crawl.Config{Precision: 0.07}).Size
	checkNear(t, got, w.sim.Truth().Nodes())
	if got.Precision() > 0.0701 {
		t.Errorf("got ±%v", got.Precision())
	}
}

func TestManyIDsAtOneAddressDoNotRaiseTheEstimate(t *testing.T) {
	testutil.SkipUnderRace(t)
	t.Parallel()
	w := newTestNetwork(t, sim.Config{Nodes: 30_000}, 20)
	w.addr = func(n sim.Node) netip.AddrPort {
		if n.ID%3 == 1 {
			return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 200, 0, byte(1 + n.ID%7)}), 4001)
		}
		return n.Addr()
	}
	got := w.crawl(t, crawl.Config{Budget: 3000, PortsPerIP: 8}).Size
	checkNear(t, got, 20_056)
	if !got.Warns(size.CrowdedIP) || strings.Count(got.Warnings[0].Text, "127.200.0.") != 5 {
		t.Errorf("got %+v", got)
	}
}

func TestExcludedNodesAreNotAsked(t *testing.T) {
	t.Parallel()
	w := newTestNetwork(t, sim.Config{Nodes: 30_000}, 20)
	w.addr = func(n sim.Node) netip.AddrPort {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, byte(1 + n.ID%4/3), byte(n.ID >> 8), byte(n.ID)}), 4001)
	}
	w.latency = func(n sim.Node) time.Duration {
		if n.ID%4 == 3 {
			t.Errorf("asked %s", w.addr(n))
		}
		return time.Millisecond
	}
	r := w.crawl(t, crawl.Config{Budget: 3000, Exclude: scope.Prefixes{netip.MustParsePrefix("127.2.0.0/16")}})
	if r.Unreachable > 0 || !r.Size.Warns("untried") || r.Size.Nodes < 20_000 || r.Size.Nodes > 25_000 {
		t.Errorf("got %+v, and %d unreachable", r.Size, r.Unreachable)
	}
}

func TestSampleThatGetsNoFartherThanItsSeed(t *testing.T) {
	t.Parallel()
	w := newTestNetwork(t, sim.Config{Nodes: 5000, Dead: 1}, 20)
	if got := w.crawl(t, crawl.Config{Budget: 200}).Size; got.Nodes != 1 || got.Basis != size.AtLeast || !got.Warns(size.SeedsOnly) {
		t.Errorf("got %+v", got)
	}
}

func TestPacedSampleKeepsThePaceBusyAndKnowsItsTimeLeft(t *testing.T) {
	testutil.SkipUnderRace(t)
	t.Parallel()
	w := newTestNetwork(t, sim.Config{Nodes: 100_000, Dead: 0.4}, 16)
	var asked atomic.Int64
	var left time.Duration
	w.onAsk = func(Query) {
		if asked.Add(1) == 3000 { // after 30 s
			left = w.running.Progress().Left
		}
	}
	r := w.crawl(t, crawl.Config{Precision: 0.06, Rate: 100})
	worth := float64(r.Size.Contacts) / 100
	if r.Seconds > 1.4*worth || math.Abs(30+left.Seconds()-r.Seconds) > r.Seconds/3 {
		t.Errorf("took %.0f s for %.0f s worth of requests, and had %v left after 30 s", r.Seconds, worth, left)
	}
}
