package crawl

import (
	"context"
	"io"
	"math"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/testutil"
)

// graphNetwork answers from g, as changed by alter.
func graphNetwork(g *topology.Graph, alter func(n uint32, res *Result) error) *fake {
	return &fake{answer: func(_ context.Context, addr netip.AddrPort) (res Result, err error) {
		n := numberOf(addr)
		if int(n) >= g.Len() {
			return res, io.EOF
		}
		for _, m := range g.Neighbours(n) {
			res.Peers = append(res.Peers, node.At(numbered(m)))
		}
		err = alter(n, &res)
		return res, err
	}}
}

func honest(uint32, *Result) error { return nil }

func TestEstimates(t *testing.T) { synctest.Test(t, testEstimates) }

// On the fake clock no walker runs out of patience, which would change the sample.
func testEstimates(t *testing.T) {
	testutil.SkipUnderRace(t)
	g := topology.HeavyTailed(6000, 1)
	for name, alter := range map[string]func(uint32, *Result) error{
		"honest": honest,
		"dead and silent": func(n uint32, res *Result) error {
			switch n % 10 {
			case 6, 7, 8:
				return io.EOF
			case 9:
				*res = Result{Busy: true}
			}
			return nil
		},
		"a lying hub": func(n uint32, res *Result) error {
			if n == 1 {
				res.Peers = append(res.Peers, node.Keys(span(100_000, 105_000))...)
			}
			return honest(n, res)
		},
	} {
		truth := run(t, Config{Protocol: graphNetwork(g, alter)}, numbered(0)).Reachable
		const runs, budget = 9, 1500
		var errs []float64
		covered := 0
		for seed := range uint64(runs) {
			network := graphNetwork(g, alter)
			// One worker makes the order of the answers, and so the sample, repeatable.
			e := run(t, Config{Protocol: network, Budget: budget, RandomSeed: seed, Workers: 1}, numbered(0)).Estimate
			if e == nil || network.total() > budget || len(network.contacts) < budget*97/100 {
				t.Fatalf("%s: estimate %v from %d contacts", name, e, network.total())
			}
			if errs = append(errs, math.Abs(float64(e.Nodes)/float64(truth)-1)); e.Low <= truth && truth <= e.High {
				covered++
			}
		}
		if slices.Sort(errs); errs[runs/2] > 0.1 || covered < runs-1 {
			t.Errorf("%s: errors %.2f, covered %d times of %d", name, errs, covered, runs)
		}
	}
}

func TestASmallSampleGivesNoEstimate(t *testing.T) { synctest.Test(t, testASmallSampleGivesNoEstimate) }

func testASmallSampleGivesNoEstimate(t *testing.T) {
	network := graphNetwork(topology.HeavyTailed(20_000, 1), honest)
	if r := run(t, Config{Protocol: network, Budget: 60}, numbered(0)); r.Estimate != nil || r.Reachable != 60 {
		t.Errorf("estimate %v; %s", r.Estimate, counts(r))
	}
}

func TestAnAmpleBudgetGivesTheCount(t *testing.T) { synctest.Test(t, testAnAmpleBudgetGivesTheCount) }

func testAnAmpleBudgetGivesTheCount(t *testing.T) {
	for _, size := range []int{1, 2, 500} {
		network := graphNetwork(topology.HeavyTailed(size, 1), honest)
		if r := run(t, Config{Protocol: network, Budget: size}, numbered(0)); !r.Complete || r.Estimate.Low != size || r.Estimate.High != size {
			t.Errorf("%d nodes: estimate %v; %s", size, r.Estimate, counts(r))
		}
	}
}

func TestWalksStartPastDeadAndBusySeeds(t *testing.T) {
	synctest.Test(t, testWalksStartPastDeadAndBusySeeds)
}

func testWalksStartPastDeadAndBusySeeds(t *testing.T) {
	network := graphNetwork(topology.HeavyTailed(3000, 1), func(n uint32, res *Result) error {
		if n == 0 {
			*res = Result{Busy: true, Hints: res.Peers[:2]}
		}
		return nil
	})
	if r := run(t, Config{Protocol: network, Budget: 900, Workers: 1}, numbered(9999), numbered(0)); r.Estimate == nil {
		t.Errorf("no estimate; %s", counts(r))
	}
}

func TestSecondTriesCountAgainstTheBudget(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := fakeOf(map[string]Result{"127.0.0.1:1": {Peers: node.Keys(span(2, 60))}})
		if run(t, Config{Protocol: network, Budget: 30}, numbered(1)); network.total() > 30 || network.total() < 29 {
			t.Errorf("%d contacts", network.total())
		}
	})
}
