package skycoin

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/testutil"
)

func crawlFrom(t *testing.T, seed netip.AddrPort) crawl.Summary {
	t.Helper()
	cfg := crawl.Config{Protocol: Crawler{}, Workers: 32, Timeout: testutil.Patience}
	report, err := crawl.New(cfg, node.FromAddrs(seed)).Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return report.Summary
}

func simulated(t *testing.T, cfg sim.Config, modern float64) netip.AddrPort {
	t.Helper()
	simulation, err := sim.Start(cfg, Simulator(network.SimOptions{Modern: modern}))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(simulation.Close)
	return simulation.Node(0).Addr()
}

func TestCrawlOfRealTopology(t *testing.T) {
	graph, err := topology.Load(testutil.Data(t, "topologies/p2p-Gnutella08.txt"))
	if err != nil {
		t.Fatal(err)
	}
	if !sim.SharesSocket {
		t.Skip("this system has no simulator of that size")
	}
	for modern, agent := range []string{"protocol version 1", "skycoin:0.27.1(simulated)"} {
		s := crawlFrom(t, simulated(t, sim.Config{Graph: graph}, float64(modern)))
		if s.Discovered != 6299 || s.Reachable != 6299 || s.Busy != 0 || s.Edges != 20776 || s.Agents[agent] != 6299 {
			t.Errorf("%s: %+v", agent, s)
		}
	}
}

func TestCrawlOfMixedNetwork(t *testing.T) {
	s := crawlFrom(t, simulated(t, sim.Config{Graph: topology.HeavyTailed(150, 1), Dead: 0.1, Busy: 0.1}, 0.5))
	if s.Busy == 0 || s.Unreachable == 0 || s.Reachable < 100 || s.Reachable+s.Unreachable != s.Discovered || len(s.Agents) != 2 {
		t.Errorf("%+v", s)
	}
}

// visitScript visits a node on loopback that runs script, and then hangs up.
func visitScript(t *testing.T, script func(conn net.Conn)) (crawl.Result, error) {
	t.Helper()
	listener := listen(t)
	done := make(chan struct{})
	go func() {
		defer close(done)
		if conn, err := listener.Accept(); err == nil {
			script(conn)
			_ = conn.(*net.TCPConn).CloseWrite()
			_, _ = io.Copy(io.Discard, conn)
			_ = conn.Close()
		}
	}()
	defer func() { <-done }()
	return Crawler{}.Visit(t.Context(), func(_ context.Context, network string, addr node.Key) (net.Conn, error) {
		return net.Dial(network, addr.String())
	}, node.Node{Key: node.At(addrOf(listener.Addr()))})
}

func listen(t *testing.T) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

func TestVisitEchoesTheChain(t *testing.T) {
	otherKey := "02" + mainKey[2:]
	res, err := visitScript(t, func(conn net.Conn) {
		_, _ = conn.Write(testutil.Hex(ping, strings.Replace(withHash, mainKey, otherKey, 1), getb))
		want := testutil.Hex("57000000 494e5452 00000000 7017 02000000 45000000", otherKey, params,
			"17000000 686f72697a6f6e643a302e302e30 28637261776c657229", getp, getp, getp, ping)
		got := make([]byte, len(want))
		_, _ = io.ReadFull(conn, got)
		clear(got[8:12]) // the mirror is random
		if string(got) != string(want) {
			t.Errorf("the crawler sent\n%x, want\n%x", got, want)
		}
		_, _ = conn.Write(testutil.Hex(givp, givp, givp, pong))
	})
	if err != nil || res.Busy || res.Agent != "skycoin:0.27.1" || len(res.Peers) != 2 {
		t.Errorf("%+v, %v", res, err)
	}
}

func TestVisitOutcomes(t *testing.T) {
	for name, c := range map[string]struct{ says, want string }{
		"no peers":      {introToday + pong, "ok"},
		"full":          {introToday + disc("1000"), "busy"},
		"turned away":   {disc("0800"), "busy"},
		"hangs up":      {intro2014, "busy"},
		"cut off later": {intro2014 + givp, "ok"},
		"silent":        {"", "silent_close"},
		"cut short":     {"0e00", "reset"},
		"HTTP":          {"48545450 2f312e31 20343030", "protocol"},
		"short INTR":    {"06000000 494e5452 7856", "protocol"},
	} {
		res, err := visitScript(t, func(conn net.Conn) { _, _ = conn.Write(testutil.Hex(c.says)) })
		got := map[bool]string{false: "ok", true: "busy"}[res.Busy]
		if err != nil {
			got = string(crawl.Classify(err))
		}
		if got != c.want {
			t.Errorf("%s: %s (%v), want %s", name, got, err, c.want)
		}
	}
}

func TestVisitStopsAFlood(t *testing.T) {
	res, err := visitScript(t, func(conn net.Conn) {
		_, err := conn.Write(testutil.Hex(intro2014))
		for i := 0; err == nil && i < 200; i++ {
			_, err = conn.Write(testutil.Hex(inventedPeers(500*i, 500)))
		}
	})
	if err != nil || len(res.Peers) == 0 || len(res.Peers) > crawl.MaxReply/peerSize {
		t.Errorf("%d peers, %v", len(res.Peers), err)
	}
}

// starvedListener fails at first, as in a process that is out of descriptors.
type starvedListener struct {
	net.Listener
	failures atomic.Int32
}

func (l *starvedListener) Accept() (net.Conn, error) {
	if l.failures.Add(1) <= 2 {
		return nil, &net.OpError{Op: "accept", Err: syscall.EMFILE}
	}
	return l.Listener.Accept()
}

func TestNodesOnRealSockets(t *testing.T) {
	cfg := Config{Trust: scope.Prefixes{netip.MustParsePrefix("127.0.0.0/8")}, Logger: slog.New(slog.DiscardHandler)}
	hubListener := &starvedListener{Listener: listen(t)}
	hubAddr := addrOf(hubListener.Addr())
	cfg.Seeds = []netip.AddrPort{hubAddr} // the hub thus dials itself
	hub, spoke := Start(hubListener, cfg), Start(listen(t), cfg)
	defer hub.Close()
	defer spoke.Close()
	testutil.Eventually(t, "a link, and the hub to see through its own", func() bool {
		return spoke.Counts()["connections"] > 0 && hub.Counts()["answered"] > 0 && hub.Drops()["self"] > 0
	})
	if s := crawlFrom(t, hubAddr); s.Discovered != 2 || s.Reachable != 2 || s.Busy != 0 || hub.Drops()["accept_failed"] != 2 {
		t.Errorf("%+v, %v", s, hub.Drops())
	}
}

// FuzzNode sends anything, after which the node still serves, and has not panicked.
func FuzzNode(f *testing.F) {
	f.Add(testutil.Hex(intro2014, getb, givp, getp, ping, pong))
	f.Add(testutil.Hex(ping, withHash, givp, getp, disc("0100")))
	f.Fuzz(func(t *testing.T, stream []byte) {
		withRig(t, Config{}, func(_ *testing.T, r *rig) {
			_, _ = r.connect(alice).conn.Write(stream)
			r.join(bob, "01000000").waits(time.Minute).sends(ping).hears(pong)
			r.dropped("panic", 0)
		})
	})
}
