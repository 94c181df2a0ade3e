package engine

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/testutil"
)

// testNode is a real engine on loopback, in a world that the test owns: time
// moves only when told to, peers may pose as any address, and nothing that the
// engine dials or sends reaches a socket that the test did not open.
type testNode struct {
	*Engine
	t    testing.TB
	fake *clockwork.FakeClock
	logs lockedBuffer

	mu      sync.Mutex
	masks   map[netip.AddrPort]netip.AddrPort // from a socket's address to the one it poses as
	routes  map[string]netip.AddrPort         // and back
	dialled []string
}

// tickless leaves the ticks to the test.
type tickless struct{ *clockwork.FakeClock }

func (tickless) NewTicker(d time.Duration) clockwork.Ticker {
	return clockwork.NewFakeClock().NewTicker(d)
}

func loopbackConfig() Config {
	cfg := DefaultConfig()
	cfg.Listen, cfg.Loops = "127.0.0.1:0", 2
	return cfg
}

func trustNone(cfg *Config) { cfg.Trust = nil }

func startNode(t testing.TB, edits ...func(*Config)) *testNode {
	t.Helper()
	n := &testNode{t: t, fake: clockwork.NewFakeClock(), masks: map[netip.AddrPort]netip.AddrPort{}, routes: map[string]netip.AddrPort{}}
	cfg := loopbackConfig()
	cfg.Logger = slog.New(slog.NewTextHandler(&n.logs, nil))
	for _, edit := range edits {
		edit(&cfg)
	}
	var err error
	n.Engine, err = start(cfg, environment{clock: tickless{n.fake}, dial: n.route, writeUDP: n.routeUDP, mapAddr: n.unmask})
	must(t, err)
	t.Cleanup(func() {
		n.Close()
		if n.logs.count("level=ERROR") != n.logs.count("panic=\"on purpose\"") {
			t.Errorf("the engine logged an error:\n%s", &n.logs)
		}
	})
	return n
}

func (n *testNode) unmask(addr netip.AddrPort) netip.AddrPort {
	n.mu.Lock()
	defer n.mu.Unlock()
	if mask, ok := n.masks[addr]; ok {
		return mask
	}
	return addr
}

// pose makes a socket pass for mask, or for itself if that is empty. It needs the lock.
func (n *testNode) pose(socket net.Addr, mask string) netip.AddrPort {
	actual := scope.Canonical(netip.MustParseAddrPort(socket.String()))
	switch {
	case mask == "":
		n.masks[actual] = actual
	case strings.Contains(mask, "]:") || strings.Count(mask, ":") == 1:
		n.masks[actual] = netip.MustParseAddrPort(mask)
	default:
		n.masks[actual] = netip.AddrPortFrom(netip.MustParseAddr(mask), actual.Port())
	}
	n.routes[socket.Network()+n.masks[actual].String()] = actual
	return n.masks[actual]
}

func (n *testNode) route(ctx context.Context, _ *net.Dialer, address string) (net.Conn, error) {
	n.mu.Lock()
	n.dialled = append(n.dialled, address)
	actual, ok := n.routes["tcp"+address]
	n.mu.Unlock()
	if !ok {
		return nil, errors.New("nobody there")
	}
	return new(net.Dialer).DialContext(ctx, "tcp", actual.String())
}

func (n *testNode) routeUDP(conn *net.UDPConn, datagram []byte, to netip.AddrPort) error {
	n.mu.Lock()
	actual, ok := n.routes["udp"+to.String()]
	n.mu.Unlock()
	if !ok {
		return errors.New("nobody there")
	}
	_, err := conn.WriteToUDPAddrPort(datagram, actual)
	return err
}

// dials returns every address that the engine has tried, in order.
func (n *testNode) dials() []string {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Clone(n.dialled)
}

// figures runs one tick, with no time passing.
func (n *testNode) figures() *Snapshot {
	n.expirePeers()
	n.tick()
	return n.Snapshot()
}

func (n *testNode) advance(d time.Duration) *Snapshot {
	n.fake.Advance(d)
	return n.figures()
}

func (n *testNode) await(what string, done func(*Snapshot) bool) {
	n.t.Helper()
	testutil.Eventually(n.t, what, func() bool { return done(n.figures()) })
}

func (n *testNode) awaitLinks(want int) {
	n.t.Helper()
	n.await("the number of links", func(s *Snapshot) bool { return s.Links.Total == want && n.slots.size() == want })
}

// awaitDrops waits until a reason has been counted exactly so often.
func (n *testNode) awaitDrops(reason string, want int) {
	n.t.Helper()
	n.await("the count of "+reason, func(s *Snapshot) bool { return s.Drops[reason] >= uint64(want) })
	same(n.t, reason, n.Snapshot().Drops[reason], uint64(want))
}

// nodesByHop returns the direct counts from hop 1 to the last that has any.
func (n *testNode) nodesByHop() []uint64 { return nodesByHop(n.figures()) }

func nodesByHop(s *Snapshot) []uint64 {
	nodes := []uint64{}
	for _, h := range s.Hops {
		nodes = append(nodes, h.Direct.Nodes)
	}
	for len(nodes) > 0 && nodes[len(nodes)-1] == 0 {
		nodes = nodes[:len(nodes)-1]
	}
	return nodes
}

// cached returns the hop of each peer in the cache.
func (n *testNode) cached() map[string]uint8 {
	hops := map[string]uint8{}
	for addr, hop := range n.Addrs() {
		hops[addr.String()] = hop
	}
	return hops
}

// checkWell is how every hostile case ends: an honest link is answered, and the
// log has at most a line for each reason.
func (n *testNode) checkWell(honest *fakePeer) {
	n.t.Helper()
	same(n.t, "the honest link's answer", names(honest.exchange(horizonPing(3))), "BEAR/6")
	counted := 0
	for _, count := range n.figures().Drops {
		counted += int(min(count, 1))
	}
	if n.logs.count("\n") > counted {
		n.t.Errorf("more log lines than the %d reasons counted:\n%s", counted, &n.logs)
	}
}

type lockedBuffer struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.String()
}

func (b *lockedBuffer) count(text string) int { return strings.Count(b.String(), text) }
