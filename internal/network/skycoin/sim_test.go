package skycoin

import (
	"io"
	"net"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/netutil/pace"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/testutil"
)

func startStrict(t *testing.T, cfg sim.Config) *sim.Simulation {
	t.Helper()
	simulation, err := sim.Start(cfg, Simulator(network.SimOptions{Modern: 1, Strict: true}))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(simulation.Close)
	return simulation
}

func TestStrictListsAreOneWay(t *testing.T) {
	const nodes = 200
	simulation := startStrict(t, sim.Config{Graph: topology.HeavyTailed(nodes, 1)})
	lists := map[node.Key][]node.Key{}
	cfg := crawl.Config{Protocol: Crawler{}, Workers: 32, Timeout: testutil.Patience, OnRecord: func(rec record.Record) { lists[rec.Addr] = rec.Peers }}
	report, err := crawl.New(cfg, node.FromAddrs(simulation.Node(0).Addr())).Run(t.Context())
	if err != nil || report.Reachable != nodes || len(simulation.Offences()) > 0 {
		t.Fatalf("%+v, %v, %v", report, err, simulation.Offences())
	}
	listed, mutual := 0, 0
	for addr, peers := range lists {
		for _, peer := range peers {
			listed++
			if slices.Contains(lists[peer], addr) {
				mutual++
			}
		}
	}
	if 2*mutual > listed {
		t.Errorf("%d of %d listings are mutual", mutual, listed)
	}
}

func TestWhatASimulatedNodeAllowsBeforeTheIntroduction(t *testing.T) {
	simulation := startStrict(t, sim.Config{Graph: topology.HeavyTailed(2, 1)})
	for first, want := range map[string]string{ping: disc("0700"), getp: disc("0700"), givp + pong + introToday + ping: pong} {
		conn, err := net.Dial("tcp", simulation.Node(0).Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		_ = conn.SetDeadline(time.Now().Add(testutil.Patience))
		_, _ = conn.Write(testutil.Hex(first))
		_ = conn.(*net.TCPConn).CloseWrite()
		got, _ := io.ReadAll(conn)
		_ = conn.Close()
		if end := testutil.Hex(want); len(got) < len(end) || !slices.Equal(got[len(got)-len(end):], end) {
			t.Errorf("%s got %x, which does not end in %s", first, got, want)
		}
	}
	if got := simulation.Offences()[noIntroduction]; got != 2 {
		t.Errorf("%d offences", got)
	}
}

func TestSilentClosesMakeTheSizeALowerBound(t *testing.T) {
	serve := Simulator(network.SimOptions{}).TCP
	simulation, err := sim.Start(sim.Config{Graph: topology.HeavyTailed(30, 1)}, sim.Protocol{TCP: func(node sim.Node, conn net.Conn) {
		if node.ID != 29 {
			serve(node, conn)
		}
	}})
	if err != nil {
		t.Fatal(err)
	}
	defer simulation.Close()
	s := crawlFrom(t, simulation.Node(0).Addr()).Size
	if s.Nodes != 29 || s.Contacts != 31 || s.Basis != size.AtLeast || len(s.Warnings) != 1 || s.Warnings[0].Code != "silent_close" {
		t.Errorf("%+v", s)
	}
}

func TestAFullNodeIsTriedAgain(t *testing.T) {
	for name, c := range map[string]struct {
		closes int32
		want   string
	}{
		"a slot comes free": {closes: 1, want: "ok"},
		"it stays full":     {closes: 9, want: "unreachablesilent_close"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var calls atomic.Int32
			serve := Simulator(network.SimOptions{}).TCP
			simulation, err := sim.Start(sim.Config{Graph: topology.HeavyTailed(2, 1)}, sim.Protocol{TCP: func(node sim.Node, conn net.Conn) {
				if calls.Add(1) > c.closes {
					serve(node, conn)
				}
			}})
			if err != nil {
				t.Fatal(err)
			}
			defer simulation.Close()
			untrusted := pace.New(clockwork.NewFakeClock(), nil)
			visitor := crawl.NewVisitor(crawl.Config{Protocol: Crawler{}, Timeout: testutil.Patience, Pacer: untrusted})
			rec, _ := visitor.Visit(t.Context(), node.Node{Key: node.At(simulation.Node(0).Addr())})
			if got := string(rec.Status) + rec.Error; got != c.want || calls.Load() != 2 {
				t.Errorf("%s after %d calls", got, calls.Load())
			}
		})
	}
}
