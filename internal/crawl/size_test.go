package crawl

import (
	"context"
	"math"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/testutil"
)

// simulated returns a crawl's config and seed for a network that is asked in
// memory, and its true size. Busy nodes list nobody. One worker makes it repeatable.
func simulated(t *testing.T, network sim.Config) (cfg Config, seed netip.AddrPort, truth int) {
	t.Helper()
	s, err := sim.New(network)
	if err != nil {
		t.Fatal(err)
	}
	cfg = Config{Workers: 1, PortsPerIP: size.DefaultPortsPerIP, RandomSeed: 1}
	cfg.Protocol = &fake{answer: func(_ context.Context, addr netip.AddrPort) (res Result, err error) {
		time.Sleep(network.Latency)
		peer, found := s.At(addr)
		if !found || peer.Dead() {
			return res, Refused
		}
		if peer.Busy() {
			return Result{Busy: true}, nil
		}
		for other := range peer.Neighbours() {
			if other.IsLeaf() {
				res.Leaves = append(res.Leaves, node.At(other.Addr()))
			} else {
				res.Peers = append(res.Peers, node.At(other.Addr()))
			}
		}
		return res, nil
	}}
	return cfg, s.Node(0).Addr(), s.Linked().Nodes()
}

// verdict returns the basis and the codes of the warnings.
func verdict(s *size.Size) string {
	words := []string{string(s.Basis)}
	for _, w := range s.Warnings {
		words = append(words, string(w.Code))
	}
	return strings.Join(words, " ")
}

func wantSize(t *testing.T, s *size.Size, want string, truth int) {
	t.Helper()
	if verdict(s) != want || s.Low > truth || s.High != nil && *s.High < truth || s.Nodes != s.Answering+s.Leaves {
		t.Errorf("%s, %s (%s); want %s and %d", verdict(s), s.Headline(), s.Range(), want, truth)
	}
}

func TestASampleIsRightOrSaysWhyNot(t *testing.T) {
	testutil.SkipUnderRace(t)
	const nodes = 8000
	plain := topology.HeavyTailed(nodes, 1)
	for name, c := range map[string]struct {
		network   sim.Config
		want      string
		tolerance float64
	}{
		"plain":      {sim.Config{Graph: plain}, "estimate", 0.1},
		"dead":       {sim.Config{Graph: plain, Dead: 0.3}, "estimate", 0.15},
		"leaves":     {sim.Config{Graph: topology.TwoTier(3*nodes, 1)}, "estimate", 0.05},
		"silent":     {sim.Config{Graph: plain, Busy: 0.25}, "rough unlisted", 0.15},
		"clusters":   {sim.Config{Graph: topology.Clusters(topology.HeavyTailed, 3, 0.01)(nodes, 1)}, "rough clusters", 0.2},
		"few joined": {sim.Config{Graph: topology.Clusters(topology.HeavyTailed, 3, 0.001)(nodes, 1)}, "rough clusters", 0.7},
		"cut":        {sim.Config{Graph: plain, Scenario: sim.CutLists{Length: 10}}, "rough one_way_lists", 0.2},
		"mildly cut": {sim.Config{Graph: plain, Scenario: sim.CutLists{Length: 50}}, "rough one_way_lists", 0.1},
		"caches":     {sim.Config{Graph: plain, Scenario: sim.StaleCaches{Length: 30, Stale: 0.6, Fame: 1}}, "rough one_way_lists", 0.2},
		"sybil":      {sim.Config{Graph: plain, Scenario: sim.Sybil{Ports: 3000, IPs: 3}}, "rough crowded_ip", 0.1},
	} {
		t.Run(name, func(t *testing.T) {
			cfg, seed, truth := simulated(t, c.network)
			cfg.Budget = 1500
			var r Report
			synctest.Test(t, func(t *testing.T) { r = run(t, cfg, seed) }) // where no walker runs out of patience
			wantSize(t, r.Size, c.want, truth)
			if math.Abs(float64(r.Size.Nodes)/float64(truth)-1) > c.tolerance || r.Size.Contacts > cfg.Budget || r.Size.Contacts < cfg.Budget*99/100 {
				t.Errorf("%d nodes for %d, from %d contacts", r.Size.Nodes, truth, r.Size.Contacts)
			}
			if e := r.Estimate; e.Nodes != r.Size.Answering || e.Low >= e.High {
				t.Errorf("the estimate is %v, for %d answering", e, r.Size.Answering)
			}
		})
	}
}

func TestAFullCrawlIsExactOnlyIfItMissedNothing(t *testing.T) {
	plain := topology.HeavyTailed(1000, 1)
	for name, c := range map[string]struct {
		network sim.Config
		want    string
	}{
		"dead":         {sim.Config{Graph: plain, Dead: 0.3}, "exact"},
		"leaves":       {sim.Config{Graph: topology.TwoTier(1000, 1), Dead: 0.1}, "exact"},
		"star":         {sim.Config{Graph: topology.TwoTier(6, 1)}, "exact"},
		"few silent":   {sim.Config{Graph: plain, Busy: 0.05}, "estimate"},
		"many silent":  {sim.Config{Graph: plain, Busy: 0.3}, "at_least unlisted"},
		"no lists":     {sim.Config{Graph: plain, Scenario: sim.CutLists{}}, "at_least unlisted"},
		"cut":          {sim.Config{Graph: plain, Scenario: sim.CutLists{Length: 10}}, "at_least one_way_lists"},
		"mildly cut":   {sim.Config{Graph: plain, Scenario: sim.CutLists{Length: 30}}, "at_least one_way_lists"},
		"caches":       {sim.Config{Graph: plain, Scenario: sim.StaleCaches{Length: 10, Stale: 0.3, Fame: 1}}, "at_least one_way_lists"},
		"a dead cache": {sim.Config{Graph: plain, Scenario: sim.StaleCaches{Length: 10, Stale: 0.99}}, "at_least one_way_lists seeds_only"},
		"sybil":        {sim.Config{Graph: plain, Scenario: sim.Sybil{Ports: 300, IPs: 3}}, "rough crowded_ip"},
	} {
		t.Run(name, func(t *testing.T) {
			cfg, seed, truth := simulated(t, c.network)
			wantSize(t, run(t, cfg, seed).Size, c.want, truth)
		})
	}
}

func TestPortsPerIP(t *testing.T) {
	for limit, want := range map[int]int{0: 130, 1: 102, 8: 116, 15: 130} {
		cfg, seed, _ := simulated(t, sim.Config{Graph: topology.HeavyTailed(100, 1), Scenario: sim.Sybil{Ports: 30, IPs: 2}})
		cfg.PortsPerIP = limit
		r := run(t, cfg, seed)
		named := slices.ContainsFunc(r.Size.Warnings, func(w size.Warning) bool { return strings.Contains(w.Text, "127.1.0.102 (15 ports)") })
		if r.Size.Nodes != want || r.Reachable != 130 || named != (want < 130) {
			t.Errorf("limit %d: %d reachable, %+v", limit, r.Reachable, r.Size)
		}
	}
}

func TestLocalhostMayHaveManyPorts(t *testing.T) {
	at := func(port uint16) netip.AddrPort {
		return netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), 1+port%20)
	}
	ring := &fake{answer: func(_ context.Context, addr netip.AddrPort) (Result, error) {
		return Result{Peers: node.Keys([]netip.AddrPort{at(addr.Port()), at(addr.Port() + 18)})}, nil
	}}
	wantSize(t, run(t, Config{Protocol: ring, PortsPerIP: 8}, at(0)).Size, "exact", 20)
}

func TestExcludedNodesMakeACountALowerBound(t *testing.T) {
	cfg, seed, truth := simulated(t, sim.Config{Graph: topology.HeavyTailed(500, 1)})
	cfg.Exclude = scope.Prefixes{netip.MustParsePrefix("127.1.1.0/24")}
	wantSize(t, run(t, cfg, seed).Size, "at_least excluded", truth)
}

func TestNoAnswerGivesNoSize(t *testing.T) {
	for _, budget := range []int{0, 100} {
		cfg, _, _ := simulated(t, sim.Config{Nodes: 1})
		cfg.Budget = budget
		if s := run(t, cfg, numbered(5)).Size; s != nil {
			t.Errorf("budget %d: %+v", budget, s)
		}
	}
}

func TestALongCrawlIsCheckedForChurn(t *testing.T) {
	churn := sim.Churn{Median: 10 * time.Minute, Shape: 1}
	for name, c := range map[string]struct {
		scenario sim.Scenario
		budget   int
		want     string
	}{
		"still, in full":    {nil, 0, "exact"},
		"churning, in full": {churn, 0, "rough churn"},
		"still, sampled":    {nil, 1200, "estimate"},
		"churning, sampled": {churn, 1200, "rough churn"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				cfg, seed, truth := simulated(t, sim.Config{Graph: topology.HeavyTailed(3000, 1), Latency: 80 * time.Millisecond, Scenario: c.scenario})
				cfg.Budget = c.budget
				r := run(t, cfg, seed)
				wantSize(t, r.Size, c.want, truth)
				if contacts := cfg.Protocol.(*fake).total(); contacts != r.Size.Contacts || c.budget > 0 && (contacts > c.budget || contacts < c.budget*99/100) {
					t.Errorf("%d contacts were made, and %d counted", contacts, r.Size.Contacts)
				}
			})
		})
	}
}

func TestPrecisionNarrowsTheRangeAndStops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cfg, seed, truth := simulated(t, sim.Config{Graph: topology.HeavyTailed(20_000, 1), Latency: 5 * time.Millisecond})
		cfg.Precision = 0.06
		job, done := New(cfg, node.FromAddrs(seed)), make(chan Report)
		go func() {
			r, _ := job.Run(t.Context())
			done <- r
		}()
		var shown []size.Precision
		for {
			select {
			case <-time.After(time.Second):
				if s := job.Progress().Size; s != nil {
					shown = append(shown, s.Precision())
				}
				continue
			case r := <-done:
				wantSize(t, r.Size, "estimate", truth)
				if r.Size.Precision() > 0.06 || r.Size.Contacts > 6000 || shown[0] < 2*shown[len(shown)-1] {
					t.Errorf("±%v from %d contacts, after %v", r.Size.Precision(), r.Size.Contacts, slices.Compact(shown))
				}
			}
			return
		}
	})
}

func TestAnInterruptedCrawlSaysSoAndCanBeResumed(t *testing.T) {
	for budget, want := range map[int][2]string{0: {"at_least stopped_early", "exact"}, 2500: {"estimate stopped_early", "estimate"}} {
		synctest.Test(t, func(t *testing.T) {
			cfg, seed, truth := simulated(t, sim.Config{Graph: topology.HeavyTailed(5000, 2), Latency: time.Millisecond})
			cfg.Budget = budget
			path := filepath.Join(t.TempDir(), "crawl.jsonl")
			for i, limit := range []time.Duration{time.Second, time.Hour} {
				ctx, cancel := context.WithTimeout(t.Context(), limit)
				job := New(cfg, node.FromAddrs(seed))
				if err := job.Resume(path); err != nil {
					t.Fatal(err)
				}
				r, err := job.Run(ctx)
				cancel()
				if err != nil {
					t.Fatal(err)
				}
				wantSize(t, r.Size, want[i], truth)
			}
		})
	}
}

func TestDegreesAreCorrectedForTheWalk(t *testing.T) {
	cfg, seed, _ := simulated(t, sim.Config{Graph: topology.HeavyTailed(8000, 1)})
	want := run(t, cfg, seed).Degrees
	cfg.Budget = 1500
	got := run(t, cfg, seed)
	for bucket := 1; bucket <= 4; bucket++ {
		if !got.DegreesEstimated || math.Abs(float64(got.Degrees[bucket])/float64(want[bucket])-1) > 0.25 {
			t.Fatalf("got %v, want about %v", got.Degrees, want)
		}
	}
}
