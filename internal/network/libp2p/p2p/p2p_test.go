package p2p

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/horizond/horizond/internal/crawl"
)

func dialLoopback(ctx context.Context, network string, addr netip.AddrPort) (net.Conn, error) {
	return new(net.Dialer).DialContext(ctx, network, addr.String())
}

// listen serves TCP on loopback until the test ends.
func listen(t *testing.T, serve func(net.Conn)) Addr {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	t.Cleanup(func() { listener.Close(); running.Wait() })
	running.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			running.Go(func() { defer conn.Close(); serve(conn) })
		}
	})
	return Addr{Transport: TCP, AddrPort: listener.Addr().(*net.TCPAddr).AddrPort()}
}

func silent(conn net.Conn) { _, _ = io.Copy(io.Discard, conn) }

func newServer(t *testing.T) (Server, peer.ID) {
	t.Helper()
	key, public, _ := crypto.GenerateSecp256k1Key(rand.Reader)
	compressed, _ := public.Raw()
	id, err := Secp256k1ID(compressed)
	if err != nil {
		t.Fatal(err)
	}
	echo := func(s *Stream) {
		if message, err := s.Read(); err == nil {
			_ = s.Write(message)
		}
	}
	identity := Identity{Agent: "test/1", Addrs: []multiaddr.Multiaddr{multiaddr.StringCast("/ip4/127.0.0.9/tcp/9")}}
	return Server{Key: key, Identity: identity, Handlers: map[string]Handler{"/echo": echo}}, id
}

func TestIdentifyAndStreams(t *testing.T) {
	server, id := newServer(t)
	client := NewClient(Config{Dial: dialLoopback, Timeout: time.Minute})
	conn, err := client.Connect(t.Context(), id, []Addr{listen(t, server.Serve)})
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	identity, err := conn.Identify()
	if err != nil || identity.Agent != "test/1" || !slices.Equal(identity.Protocols, []string{"/ipfs/id/1.0.0", "/echo"}) ||
		len(identity.Addrs) != 1 || identity.Addrs[0].String() != "/ip4/127.0.0.9/tcp/9" {
		t.Errorf("Identify() = %+v, %v", identity, err)
	}
	if _, err := conn.Open("/other"); !errors.Is(err, ErrUnsupported) {
		t.Errorf("an unknown protocol gave %v", err)
	}
	s, err := conn.Open("/other", "/echo")
	if err != nil {
		t.Fatal(err)
	}
	_ = s.Write([]byte("hello"))
	if reply, err := s.Read(); string(reply) != "hello" || err != nil {
		t.Errorf("the echo is %q, %v", reply, err)
	}
}

func TestRace(t *testing.T) {
	server, id := newServer(t)
	stranger, _ := newServer(t)
	live, wrong, quiet := listen(t, server.Serve), listen(t, stranger.Serve), listen(t, silent)
	hangsUp := listen(t, func(net.Conn) {})
	web := listen(t, func(conn net.Conn) { _, _ = conn.Write([]byte("\x05HTTP\n\x05HTTP\n")); silent(conn) })
	// These two are never dialled for real.
	closed := Addr{Transport: QUIC, AddrPort: netip.MustParseAddrPort("127.0.0.1:1")}
	noSocket := Addr{Transport: TCP, AddrPort: netip.MustParseAddrPort("127.0.0.1:2")}

	for _, test := range []struct {
		name  string
		addrs []Addr
		dials int32
		class crawl.Class
	}{
		{"a silent address does not hide the next", []Addr{quiet, live}, 2, ""},
		{"nor does another peer", []Addr{wrong, closed, live}, 3, ""},
		{"a repeated address is dialled once", []Addr{closed, closed}, 1, crawl.Refused},
		{"another peer", []Addr{wrong, closed}, 2, WrongPeer},
		{"no answer", []Addr{quiet, closed}, 2, crawl.Timeout},
		{"hung up", []Addr{hangsUp}, 1, crawl.Reset},
		{"another protocol", []Addr{web}, 1, crawl.Malformed},
		{"our own shortage", []Addr{wrong, noSocket}, 2, crawl.Classify(syscall.EMFILE)},
	} {
		t.Run(test.name, func(t *testing.T) {
			t.Parallel()
			var dials atomic.Int32
			cfg := Config{Timeout: time.Minute, Dial: func(ctx context.Context, network string, addr netip.AddrPort) (net.Conn, error) {
				switch dials.Add(1); addr {
				case closed.AddrPort:
					return nil, &net.OpError{Op: "dial", Err: syscall.ECONNREFUSED}
				case noSocket.AddrPort:
					return nil, &net.OpError{Op: "dial", Err: syscall.EMFILE}
				}
				return dialLoopback(ctx, network, addr)
			}}
			if test.class == crawl.Timeout {
				cfg.Timeout = 50 * time.Millisecond
			}
			conn, err := NewClient(cfg).Connect(t.Context(), id, test.addrs)
			var class crawl.Class
			if err != nil {
				class = crawl.Classify(err)
			} else if conn.Close(); conn.Addr != live {
				t.Errorf("connected to %v", conn.Addr)
			}
			if class != test.class || dials.Load() != test.dials {
				t.Errorf("got %v after %d dials, want class %q after %d", err, dials.Load(), test.class, test.dials)
			}
		})
	}
}

func TestAddrOf(t *testing.T) {
	const id = "/p2p/QmNnooDu7bfjPFoTZYxMNLWUQJyrVwtbZg5gBMjTezGAJN"
	for text, want := range map[string]string{
		"/ip4/192.0.2.1/tcp/4001" + id:                       "/ip4/192.0.2.1/tcp/4001",
		"/ip6/2001:db8::1/udp/4001/quic-v1":                  "/ip6/2001:db8::1/udp/4001/quic-v1",
		"/ip6/::ffff:10.0.0.1/tcp/1":                         "/ip4/10.0.0.1/tcp/1",
		"/dns/a.example/tcp/443/wss":                         "/dns/a.example/tcp/443/tls/ws",
		"/dns6/a.example/tcp/80/ws/http-path/a%2Fb":          "/dns6/a.example/tcp/80/ws/http-path/a%2Fb",
		"/ip4/192.0.2.1/tcp/443/tls/sni/a.example/ws":        "/ip4/192.0.2.1/tcp/443/tls/sni/a.example/ws",
		"/ip4/192.0.2.1/tcp/4001" + id + "/p2p-circuit":      "",
		"/ip4/192.0.2.1/udp/4001/quic-v1/webtransport":       "",
		"/ip4/192.0.2.1/udp/4001/quic":                       "",
		"/ip4/192.0.2.1/udp/4001/webrtc-direct":              "",
		"/ip4/192.0.2.1/tcp/443/tls/http":                    "",
		"/ip4/192.0.2.1/tcp/0":                               "",
		"/ip4/192.0.2.1":                                     "",
		"/dnsaddr/a.example" + id:                            "",
		"/ip4/192.0.2.1/udp/1/quic-v1" + id + "/p2p-circuit": "",
	} {
		addr, ok := AddrOf(multiaddr.StringCast(text))
		if ok != (want != "") || ok && addr.String() != want {
			t.Errorf("AddrOf(%s) = %v, %t; want %q", text, addr, ok, want)
		}
	}
}

func TestRankTakesTurnsBetweenKinds(t *testing.T) {
	want := []string{
		"/ip4/192.0.2.1/tcp/1", "/ip4/192.0.2.1/udp/1/quic-v1", "/ip4/192.0.2.1/tcp/3/ws", "/ip6/2001:db8::1/tcp/1",
		"/ip4/192.0.2.1/tcp/2",
	}
	var addrs []Addr
	for _, i := range []int{3, 2, 0, 4, 1, 0} {
		addr, _ := AddrOf(multiaddr.StringCast(want[i]))
		addrs = append(addrs, addr)
	}
	if got := rank(addrs); !slices.EqualFunc(got, want, func(a Addr, text string) bool { return a.String() == text }) {
		t.Errorf("rank() = %v, want %v", got, want)
	}
}

func TestQUICTellsSilenceFromAClosedPort(t *testing.T) {
	_, id := newServer(t)
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	addrs := []Addr{{Transport: QUIC, AddrPort: socket.LocalAddr().(*net.UDPAddr).AddrPort()}}
	_, err = NewClient(Config{Dial: dialLoopback, Timeout: 50 * time.Millisecond}).Connect(t.Context(), id, addrs)
	if class := crawl.Classify(err); class != crawl.Timeout {
		t.Errorf("silence is %s: %v", class, err)
	}
	socket.Close()
	_, err = NewClient(Config{Dial: dialLoopback, Timeout: time.Minute}).Connect(t.Context(), id, addrs)
	if class := crawl.Classify(err); class != crawl.Refused {
		t.Errorf("a closed port is %s: %v", class, err)
	}
}

func TestLimits(t *testing.T) {
	server, id := newServer(t)
	server.Handlers["/long"] = func(s *Stream) { _ = s.Write(make([]byte, crawl.MaxReply+1)) }
	client := NewClient(Config{Dial: dialLoopback, Timeout: time.Minute})
	conn, err := client.Connect(t.Context(), id, []Addr{listen(t, server.Serve)})
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	s, err := conn.Open("/long")
	if err == nil {
		_, err = s.Read()
	}
	if !errors.Is(err, crawl.Malformed) {
		t.Errorf("a message over the limit gave %v", err)
	}

	web := listen(t, func(conn net.Conn) {
		_, _ = io.WriteString(conn, "HTTP/1.1 101 Switching Protocols\r\n"+strings.Repeat("A: b\r\n", maxHTTPHeader))
		silent(conn)
	})
	web.Transport = WebSocket
	if _, err := client.Connect(t.Context(), id, []Addr{web}); err == nil || crawl.Classify(err) == crawl.Timeout {
		t.Errorf("a header without end gave %v", err)
	}
}
