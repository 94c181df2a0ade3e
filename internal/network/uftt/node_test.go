package uftt

import (
	"bytes"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/testutil"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	home, alice, bob = "192.168.0.1:47189", "192.168.0.2:47189", "192.168.0.3:47189"
	askEvery, expiry = 2 * time.Minute, 6 * time.Minute
)

// lan is a network in memory, for tests on a fake clock and with any addresses.
type lan struct {
	t       *testing.T
	mu      sync.Mutex
	sockets map[netip.AddrPort]*fakeSocket
	sent    map[string][]byte // by destination, since it was last checked
	log     bytes.Buffer
	logger  *slog.Logger // one for all nodes, so that its lock guards log
}

type datagram struct {
	data []byte
	from netip.AddrPort
}

type fakeSocket struct {
	lan    *lan
	addr   netip.AddrPort
	in     chan datagram
	closed chan struct{}
}

func withLAN(t *testing.T, test func(t *testing.T, l *lan)) {
	synctest.Test(t, func(t *testing.T) {
		l := &lan{t: t, sockets: map[netip.AddrPort]*fakeSocket{}, sent: map[string][]byte{}}
		l.logger = slog.New(slog.NewTextHandler(&l.log, nil))
		test(t, l)
	})
}

func (l *lan) socket(addr string) *fakeSocket {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := &fakeSocket{l, netip.MustParseAddrPort(addr), make(chan datagram, 100), make(chan struct{})}
	l.sockets[s.addr] = s
	return s
}

func (l *lan) start(addr string, o Offer, seeds ...string) *Node {
	cfg := Config{
		Offer: o, AskEvery: askEvery, ExpireAfter: expiry,
		Trust: scope.Prefixes{netip.MustParsePrefix("127.0.0.0/8")}, Logger: l.logger,
	}
	for _, seed := range seeds {
		cfg.Seeds = append(cfg.Seeds, netip.MustParseAddrPort(seed))
	}
	n := Start(l.socket(addr), cfg)
	l.t.Cleanup(n.Close)
	synctest.Wait()
	return n
}

func (s *fakeSocket) LocalAddr() net.Addr { return net.UDPAddrFromAddrPort(s.addr) }
func (s *fakeSocket) Close() error        { close(s.closed); return nil }

func (s *fakeSocket) ReadFromUDPAddrPort(b []byte) (int, netip.AddrPort, error) {
	select {
	case d := <-s.in:
		return copy(b, d.data), d.from, nil
	case <-s.closed:
		return 0, netip.AddrPort{}, net.ErrClosed
	}
}

// panicPort is where a reply meets a bug.
const panicPort = 13

func (s *fakeSocket) WriteToUDPAddrPort(b []byte, to netip.AddrPort) (int, error) {
	if to.Port() == panicPort {
		panic("a bug")
	}
	s.lan.mu.Lock()
	defer s.lan.mu.Unlock()
	s.lan.sent[to.String()] = append(s.lan.sent[to.String()], b...)
	if other := s.lan.sockets[to]; other != nil {
		other.in <- datagram{b, s.addr}
	}
	return len(b), nil
}

// send delivers a packet to the node at home.
func (l *lan) send(from string, packet []byte) {
	l.sockets[netip.MustParseAddrPort(home)].in <- datagram{packet, netip.MustParseAddrPort(from)}
}

func (l *lan) hears(addr string, want ...string) {
	l.t.Helper()
	synctest.Wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	if got := l.sent[addr]; !bytes.Equal(got, testutil.Hex(want...)) {
		l.t.Errorf("%s heard %x, want %s", addr, got, want)
	}
	delete(l.sent, addr)
}

func (l *lan) has(figures func() map[string]int, want map[string]int) {
	l.t.Helper()
	synctest.Wait()
	got := figures()
	if maps.DeleteFunc(got, func(_ string, n int) bool { return n == 0 }); !maps.Equal(got, want) {
		l.t.Errorf("got %v, want %v", got, want)
	}
}

func TestNewHostsAreAskedOnce(t *testing.T) {
	withLAN(t, func(_ *testing.T, l *lan) {
		n := l.start(home, offer)
		for i, c := range []struct{ packet, first, later string }{
			{hello, helloBack + modernQuery, helloBack + modernQuery},
			{helloBack, modernQuery, modernQuery},
			{oldQuery, shareV1 + modernQuery, shareV1},
			{shareV3, modernQuery, ""},
			{update, modernQuery, ""},
		} {
			from := fmt.Sprintf("192.168.1.%d:47189", i)
			l.send(from, testutil.Hex(c.packet))
			l.hears(from, c.first)
			l.send(from, testutil.Hex(c.packet))
			l.hears(from, c.later)
		}
		l.has(n.Counts, map[string]int{"hosts": 5, "nicknames": 1, "shares": 1, "builds": 1})
	})
}

func TestTwoNodesMeetAndFallSilent(t *testing.T) {
	withLAN(t, func(_ *testing.T, l *lan) {
		a := l.start(alice, offer)
		b := l.start(bob, Offer{Nick: "bo", Shares: []string{"abc"}}, alice)
		l.has(a.Counts, map[string]int{"hosts": 1, "nicknames": 1, "shares": 1})
		l.has(b.Counts, map[string]int{"hosts": 1, "nicknames": 1, "shares": 1, "builds": 1})
		time.Sleep(askEvery - time.Millisecond)
		l.hears(alice, hello, modernQuery, shareV3)
		l.hears(bob, helloBack, modernQuery, shareV3, update)
		time.Sleep(time.Hour)
		l.has(a.Counts, map[string]int{"hosts": 1, "nicknames": 1, "shares": 1})
	})
}

func TestExpiry(t *testing.T) {
	withLAN(t, func(t *testing.T, l *lan) {
		n := l.start(home, Offer{})
		l.send(alice, testutil.Hex(shareV3))
		time.Sleep(expiry)
		l.hears(alice, modernQuery, hello, hello, hello)
		l.send(alice, testutil.Hex(update))
		l.has(n.Counts, map[string]int{"hosts": 1, "nicknames": 1, "shares": 1, "builds": 1})
		time.Sleep(time.Second)
		l.has(n.Counts, map[string]int{"hosts": 1, "nicknames": 1, "builds": 1})
		time.Sleep(expiry)
		if l.has(n.Counts, nil); len(n.hosts.ports) > 0 {
			t.Errorf("left behind: %v", n.hosts.ports)
		}
	})
}

func TestRepliesAreLimitedBySource(t *testing.T) {
	withLAN(t, func(_ *testing.T, l *lan) {
		n := l.start(home, offer)
		flood := func(from string, answered int) {
			for range 60 {
				l.send(from, testutil.Hex(hello))
			}
			l.hears(from, strings.Repeat(helloBack+modernQuery, answered))
		}
		flood(alice, 50)
		flood("192.168.0.2:1", 0)
		flood("127.0.0.1:1", 60)
		time.Sleep(time.Second)
		flood(alice, 10)
		l.has(n.Drops, map[string]int{"rate_limited": 120})
	})
}

func TestJunkIsCountedAndUnanswered(t *testing.T) {
	withLAN(t, func(_ *testing.T, l *lan) {
		n := l.start(home, offer)
		for _, packet := range []string{stun, "0a0b0c02 00", "", "01000000 09", hello + strings.Repeat("00", maxPacket)} {
			l.send(alice, testutil.Hex(packet))
		}
		for _, forged := range []string{home, "192.168.0.2:0", "224.0.0.1:47189", "255.255.255.255:47189"} {
			l.send(forged, testutil.Hex(hello))
			l.hears(forged)
		}
		l.hears(alice)
		l.has(n.Counts, nil)
		l.send(fmt.Sprint("192.168.0.9:", panicPort), testutil.Hex(hello))
		l.send(bob, testutil.Hex(hello))
		l.hears(bob, helloBack, modernQuery)
		l.has(n.Drops, map[string]int{"stun": 1, "reliable_udp": 1, "malformed": 2, "too_large": 1, "bad_address": 4, "panic": 1})
	})
}

func TestTablesAndLogAreBounded(t *testing.T) {
	withLAN(t, func(t *testing.T, l *lan) {
		n := l.start(home, offer)
		share := func(i int) []byte { return Packet{Version: 2, Type: typeShare, Name: fmt.Append(nil, i)}.Bytes() }
		for port := range maxPorts + 1 {
			l.send(fmt.Sprint("192.168.0.2:", 100+port), testutil.Hex(oldQuery))
		}
		l.has(n.Drops, map[string]int{"per_address": 1})
		for i := range maxItemsPerHost + 1 {
			l.send(bob, share(i))
		}
		l.has(n.Drops, map[string]int{"per_address": 1, "table_full": 1})
		for i := range maxHosts {
			from := fmt.Sprintf("10.0.%d.%d:47189", i>>8, i&0xff)
			for j := range 16 {
				l.send(from, share(j))
			}
		}
		l.has(n.Counts, map[string]int{"hosts": maxHosts, "shares": maxItems})
		l.send("127.0.0.1:1", testutil.Hex(modernQuery))
		l.hears("127.0.0.1:1", shareV3, update)
		if lines := strings.Count(l.log.String(), "\n"); lines != logBurst {
			t.Errorf("%d lines of log", lines)
		}
	})
}
