package dht

import (
	"log/slog"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/crawl/udp/udptest"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/testutil"
)

func run(t *testing.T, cfg crawl.Config, seeds ...netip.AddrPort) crawl.Report {
	t.Helper()
	cfg.Name, cfg.Protocol, cfg.Logger = Network.Name, Network.Crawler, slog.New(slog.DiscardHandler)
	report, err := crawl.New(cfg, node.FromAddrs(seeds...)).Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// answerFunc stands for a whole network.
type answerFunc = func(to netip.AddrPort, packet []byte) [][]byte

// runInMemory crawls without sockets, on a fake clock.
func runInMemory(t *testing.T, cfg crawl.Config, answer answerFunc, seeds ...netip.AddrPort) (report crawl.Report) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		cfg.ListenPacket = udptest.Listen(answer)
		report = run(t, cfg, seeds...)
	})
	return report
}

func simulate(t *testing.T, cfg sim.Config, fakers float64) (*sim.Simulation, answerFunc) {
	t.Helper()
	if !sim.SharesSocket {
		t.Skip("needs an address for each node")
	}
	cfg.Seed = 1
	s, err := Network.Simulate(cfg, network.SimOptions{Fakers: fakers})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s, func(to netip.AddrPort, packet []byte) [][]byte { return s.Answer(to, to, packet) }
}

func lossy(answer answerFunc, share float64) answerFunc {
	var count uint64
	return func(to netip.AddrPort, packet []byte) [][]byte {
		count++
		if float64(kademlia.Mix(count)) < share*(1<<64) {
			return nil
		}
		return answer(to, packet)
	}
}

// checkNear allows twice the interval's half-width, which one run in 10,000 passes.
func checkNear(t *testing.T, s *size.Size, truth int) {
	t.Helper()
	if s == nil || s.Basis != size.Estimate || max(s.Nodes-truth, truth-s.Nodes) > *s.High-s.Low || s.Precision() > 0.25 {
		t.Fatalf("got %+v for %d nodes", s, truth)
	}
}

func TestFullCrawlThroughSockets(t *testing.T) {
	s, _ := simulate(t, sim.Config{Nodes: 500}, 0)
	r := run(t, crawl.Config{}, s.Node(0).Addr())
	if r.Size.Nodes != 500 || r.Size.Basis != size.Exact || r.Size.Contacts < 1500 || r.Figures["distinct_ips"] != 500 || r.Figures["bep42_share"] != 1 {
		t.Errorf("got %+v and %v", r.Size, r.Figures)
	}
}

func TestFullCrawlLeavesOutTheDeadAndFakers(t *testing.T) {
	s, answer := simulate(t, sim.Config{Nodes: 1000, Dead: 0.2}, 0.05)
	got, truth := runInMemory(t, crawl.Config{}, answer, s.Node(0).Addr()).Size, s.Truth().Nodes()
	if got.Nodes > truth || got.Nodes < truth-3 || !got.Warns(size.FakeIDs) {
		t.Errorf("got %+v for %d nodes", got, truth)
	}
}

func TestFullCrawlUnderHeavyLossIsNotCalledExact(t *testing.T) {
	s, answer := simulate(t, sim.Config{Nodes: 1500}, 0)
	seeds := []netip.AddrPort{s.Node(0).Addr(), s.Node(700).Addr(), s.Node(1400).Addr()}
	got := runInMemory(t, crawl.Config{}, lossy(answer, 0.5), seeds...).Size
	if got.Nodes < 1350 || got.Basis != size.AtLeast || !got.Warns(size.MissedNodes) {
		t.Errorf("got %+v", got)
	}
}

func TestEstimate(t *testing.T) {
	testutil.SkipUnderRace(t)
	for name, c := range map[string]struct{ dead, fakers, loss float64 }{
		"whole": {}, "dead": {dead: 0.4}, "fakers": {fakers: 0.05}, "loss": {loss: 0.15},
	} {
		t.Run(name, func(t *testing.T) {
			const budget = 6000
			s, answer := simulate(t, sim.Config{Nodes: 50_000, Dead: c.dead}, c.fakers)
			sent := 0
			counting := func(to netip.AddrPort, packet []byte) [][]byte {
				sent++
				return answer(to, packet)
			}
			r := runInMemory(t, crawl.Config{Budget: budget}, lossy(counting, c.loss), s.Node(0).Addr())
			checkNear(t, r.Size, s.Truth().Nodes())
			if sent > r.Size.Contacts || r.Size.Contacts > budget || r.Size.Contacts < budget*0.9 {
				t.Errorf("%d queries arrived, and %d were counted", sent, r.Size.Contacts)
			}
			if r.Size.Warns(size.FakeIDs) != (c.fakers > 0) || r.Estimate.Nodes != r.Size.Nodes {
				t.Errorf("got %+v and %+v", r.Size, r.Estimate)
			}
		})
	}
}

func TestPrecisionEndsTheSample(t *testing.T) {
	s, answer := simulate(t, sim.Config{Nodes: 50_000}, 0)
	got := runInMemory(t, crawl.Config{Precision: 0.1}, answer, s.Node(0).Addr()).Size
	checkNear(t, got, 50_000)
	if got.Precision() > 0.1001 || got.Contacts > 6000 {
		t.Errorf("got ±%v from %d queries", got.Precision(), got.Contacts)
	}
}

func TestSmallNetworkIsCountedInFull(t *testing.T) {
	for _, nodes := range []int{4, 20, 100} {
		s, answer := simulate(t, sim.Config{Nodes: nodes}, 0)
		for _, cfg := range []crawl.Config{{Budget: 3000}, {Precision: 0.05}} {
			if got := runInMemory(t, cfg, answer, s.Node(0).Addr()).Size; got.Nodes != nodes || got.Basis != size.Exact {
				t.Errorf("%d nodes: got %+v", nodes, got)
			}
		}
	}
}

func TestTinyBudgetGivesALowerBound(t *testing.T) {
	s, answer := simulate(t, sim.Config{Nodes: 50_000}, 0)
	for _, budget := range []int{1, 2, 10, 100} {
		got := runInMemory(t, crawl.Config{Budget: budget}, answer, s.Node(0).Addr()).Size
		if got.Basis != size.AtLeast || got.Contacts > budget || got.Nodes > budget || !got.Warns(size.StoppedEarly) {
			t.Errorf("budget %d: got %+v", budget, got)
		}
	}
}

func TestSilentSeedGivesNoSize(t *testing.T) {
	silent := func(netip.AddrPort, []byte) [][]byte { return nil }
	for _, budget := range []int{0, 1000} {
		r := runInMemory(t, crawl.Config{Budget: budget}, silent, netip.MustParseAddrPort("127.0.0.1:1"))
		if r.Size != nil || r.Errors["timeout"] != 1 {
			t.Errorf("budget %d: got %+v", budget, r.Summary)
		}
	}
}

func TestQueriesAreReadOnlyAndBelowLibtorrentsLimit(t *testing.T) {
	s, answer := simulate(t, sim.Config{Nodes: 400}, 0)
	times := map[netip.AddrPort][]time.Time{}
	watching := func(to netip.AddrPort, packet []byte) [][]byte {
		times[to] = append(times[to], time.Now())
		if n := len(times[to]); n >= 45 && time.Since(times[to][n-45]) < 10*time.Second {
			t.Errorf("%s got 45 queries in 10 s", to)
		}
		query := value(packet)
		if method := string(query.get("q").text()); query.get("ro").integer() != 1 || method != "ping" && method != "find_node" {
			t.Errorf("sent %q", packet)
		}
		return answer(to, packet)
	}
	checkNear(t, runInMemory(t, crawl.Config{Budget: 3000}, watching, s.Node(0).Addr()).Size, 400)

	synctest.Test(t, func(t *testing.T) {
		clear(times)
		session := newSession(crawl.Config{Timeout: time.Second, ListenPacket: udptest.Listen(watching)})
		defer session.Close()
		for range 50 {
			if _, err := session.Visit(t.Context(), node.Node{Key: node.At(s.Node(0).Addr())}); err != nil {
				t.Fatal(err)
			}
		}
	})
}
