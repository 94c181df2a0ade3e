package crawl_test

import (
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/internal/testutil/simcrawl"
)

var pathGraph = sync.OnceValue(func() *topology.Graph { return topology.HeavyTailed(5000, 1) })

// trial is a crawl of 5,000 nodes that answer after a median of 200 ms. It must be made on the fake clock.
type trial struct {
	*simcrawl.Protocol
	cfg   crawl.Config
	truth int
	log   strings.Builder
}

func newTrial(t *testing.T, network sim.Config) *trial {
	t.Helper()
	network.Graph, network.Latency, network.LatencySpread = pathGraph(), 200*time.Millisecond, 0.7
	simulation, err := sim.New(network)
	if err != nil {
		t.Fatal(err)
	}
	tr := &trial{Protocol: &simcrawl.Protocol{Simulation: simulation}, truth: simulation.Linked().Nodes()}
	tr.cfg = crawl.Config{Protocol: tr.Protocol, RandomSeed: 1, Logger: slog.New(slog.NewTextHandler(&tr.log, nil))}
	return tr
}

func (tr *trial) run(t *testing.T) crawl.Report {
	t.Helper()
	report, err := crawl.New(tr.cfg, node.FromAddrs(tr.Simulation.Node(0).Addr())).Run(t.Context())
	if err != nil || report.Size == nil {
		t.Fatal(report, err)
	}
	t.Logf("%s for %d, in %.0f s, from %d visits and %d controls\n%s",
		report.Size.Headline(), tr.truth, report.Seconds, tr.Visits.Load(), tr.Probes.Load(), &tr.log)
	return report
}

func verdict(s *size.Size) string {
	words := []string{string(s.Basis)}
	for _, w := range s.Warnings {
		words = append(words, string(w.Code))
	}
	return strings.Join(words, " ")
}

// wantRight checks a count for being exact, and an estimate for being close and within its budget.
func (tr *trial) wantRight(t *testing.T, s *size.Size) {
	t.Helper()
	if tr.cfg.Budget == 0 && (verdict(s) != "exact" || s.Nodes != tr.truth) {
		t.Errorf("got %d, %s; want %d, exact", s.Nodes, verdict(s), tr.truth)
	}
	// The order of answers differs from run to run, so the range is widened to hold the truth in all of them.
	isBounded := s.High != nil && tr.truth <= *s.High*5/4 || s.Warns(size.Clusters) // which chance gives now and then
	if tr.cfg.Budget > 0 && (!isBounded || tr.truth < s.Low*4/5 || s.Contacts > tr.cfg.Budget) {
		t.Errorf("got %d, %s, from %d contacts; want an estimate near %d", s.Nodes, verdict(s), s.Contacts, tr.truth)
	}
}

// inFullAndSampled runs a test for a full crawl and for a sample.
func inFullAndSampled(t *testing.T, name string, network sim.Config, test func(*testing.T, *trial)) {
	for _, budget := range []int{0, 2000} {
		t.Run(fmt.Sprint(name, "/budget ", budget), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				tr := newTrial(t, network)
				tr.cfg.Budget = budget
				test(t, tr)
			})
		})
	}
}

func between(from, until time.Duration, class crawl.Class) func() (crawl.Class, bool) {
	start := time.Now()
	return func() (crawl.Class, bool) { return class, time.Since(start) >= from && time.Since(start) < until }
}

func TestAHealthyNetworkCostsFewControls(t *testing.T) {
	testutil.SkipUnderRace(t)
	for name, network := range map[string]sim.Config{"all live": {}, "dead": {Dead: 0.3}, "silent": {Silent: 0.3}} {
		inFullAndSampled(t, name, network, func(t *testing.T, tr *trial) {
			r := tr.run(t)
			tr.wantRight(t, r.Size)
			if contacts := tr.Visits.Load() + tr.Probes.Load(); 100*tr.Probes.Load() > contacts || r.Size.Contacts != int(contacts) || tr.log.Len() > 0 {
				t.Errorf("%d of %d contacts were controls, and %d were counted", tr.Probes.Load(), contacts, r.Size.Contacts)
			}
		})
	}
}

func TestAnOutageIsWaitedOut(t *testing.T) {
	testutil.SkipUnderRace(t)
	for _, length := range []time.Duration{time.Second, 7 * time.Second, 30 * time.Second} {
		for _, class := range []crawl.Class{crawl.Timeout, crawl.Refused} {
			inFullAndSampled(t, fmt.Sprint(class, " for ", length), sim.Config{Silent: 0.1, Dead: 0.1}, func(t *testing.T, tr *trial) {
				tr.Lost = between(2*time.Second, 2*time.Second+length, class)
				tr.wantRight(t, tr.run(t).Size)
			})
		}
	}
}

func TestAnOutageThatLastsLeavesALowerBound(t *testing.T) {
	for _, class := range []crawl.Class{crawl.Timeout, crawl.Refused} {
		inFullAndSampled(t, string(class), sim.Config{}, func(t *testing.T, tr *trial) {
			tr.Lost = between(time.Second, time.Hour, class)
			r := tr.run(t)
			if s := r.Size; s.Basis != size.AtLeast || !s.Warns(size.Outage) || s.Nodes > tr.truth || r.Complete || r.Unreachable > 0 {
				t.Errorf("got %d, %s, with %d unreachable", s.Nodes, verdict(s), r.Unreachable)
			}
			if r.Seconds < 30 || r.Seconds > 50 {
				t.Errorf("it gave up after %.0f s on the fake clock", r.Seconds)
			}
		})
	}
}

func TestTheCrawlFindsWhatThePathCarries(t *testing.T) {
	testutil.SkipUnderRace(t)
	for _, network := range []sim.Config{{Capacity: 150}, {Capacity: 150, Silent: 0.3}, {Capacity: 25}} {
		inFullAndSampled(t, fmt.Sprint(network.Capacity, " with ", network.Silent, " silent"), network, func(t *testing.T, tr *trial) {
			tr.wantRight(t, tr.run(t).Size)
			if tr.cfg.Budget == 0 && !strings.Contains(tr.log.String(), "at_once=") {
				t.Error("the log does not tell of it")
			}
		})
	}
}

func TestLostContactsAreTriedAgainOrWarnedOf(t *testing.T) {
	testutil.SkipUnderRace(t)
	for _, loss := range []float64{0.02, 0.5} {
		inFullAndSampled(t, fmt.Sprint(loss), sim.Config{Silent: 0.2}, func(t *testing.T, tr *trial) {
			var mu sync.Mutex
			random := rand.New(rand.NewPCG(1, 1))
			tr.Lost = func() (crawl.Class, bool) {
				mu.Lock()
				defer mu.Unlock()
				return crawl.Timeout, tr.Visits.Load() > 20 && random.Float64() < loss
			}
			switch s := tr.run(t).Size; {
			case loss < 0.1 && tr.cfg.Budget == 0:
				if s.Nodes < tr.truth*999/1000 {
					t.Errorf("%d of %d were found", s.Nodes, tr.truth)
				}
			case loss < 0.1:
				tr.wantRight(t, s)
			case s.Basis == size.Exact || s.Basis == size.Estimate && (s.Low > tr.truth || *s.High < tr.truth):
				t.Errorf("got %d, %s", s.Nodes, verdict(s))
			}
		})
	}
}

// The walk must be the one that waiting would give, so the nodes that it reaches are slow as often as any.
func TestSlowNodesAreNotUndercounted(t *testing.T) {
	testutil.SkipUnderRace(t)
	for name, isSlow := range map[string]func(sim.Node) bool{
		"a few":   func(n sim.Node) bool { return n.Chance("slow") < 0.04 },
		"a tenth": func(n sim.Node) bool { return n.Chance("slow") < 0.1 },
		"hubs":    func(n sim.Node) bool { return len(slices.Collect(n.Neighbours())) > 20 },
	} {
		inFullAndSampled(t, name, sim.Config{Silent: 0.3}, func(t *testing.T, tr *trial) {
			tr.Latency = func(n sim.Node) time.Duration {
				if isSlow(n) {
					return 3 * time.Second
				}
				return 100 * time.Millisecond
			}
			tr.wantRight(t, tr.run(t).Size)
		})
	}
}

func TestSilentNodesDoNotHoldUpASample(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tr := newTrial(t, sim.Config{Silent: 0.3})
		tr.cfg.Budget = 2000
		job := crawl.New(tr.cfg, node.FromAddrs(tr.Simulation.Node(0).Addr()))
		var left time.Duration
		time.AfterFunc(10*time.Second, func() { left = job.Progress().Left })
		r, _ := job.Run(t.Context())
		if r.Seconds > 35 || math.Abs(10+left.Seconds()-r.Seconds) > 10 {
			t.Errorf("it took %.0f s on the fake clock, and after 10 s said that %s were left", r.Seconds, left)
		}
	})
}

func TestOnlyASeedIsNoNetwork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		if s := newTrial(t, sim.Config{Silent: 1}).run(t).Size; s.Basis != size.AtLeast || !s.Warns(size.SeedsOnly) {
			t.Errorf("got %d, %s", s.Nodes, verdict(s))
		}
	})
}
