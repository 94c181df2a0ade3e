package udp

import (
	"bytes"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/udp/udptest"
)

// script sends one request, and takes datagrams until "end".
type script struct {
	request string
	ack     []byte
	got     []string
	hook    func()
}

func (s *script) Request() []byte { return []byte(s.request) }

func (s *script) Receive(datagram []byte) ([]byte, bool) {
	if s.hook != nil {
		s.hook()
	}
	s.got = append(s.got, string(datagram))
	return s.ack, string(datagram) == "end"
}

func open(t *testing.T, cfg crawl.Config, limit HostLimit) *Transport {
	cfg.Logger = slog.New(slog.DiscardHandler)
	transport := New(cfg, limit)
	t.Cleanup(transport.Close)
	return transport
}

// serve runs a node on a real socket.
func serve(t *testing.T, ip string, answer func(conn *net.UDPConn, from netip.AddrPort, packet string)) netip.AddrPort {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.ParseIP(ip)})
	if err != nil {
		t.Skipf("no %s here: %v", ip, err)
	}
	t.Cleanup(func() { conn.Close() })
	go func() {
		for buf := make([]byte, 100); ; {
			size, from, err := conn.ReadFromUDPAddrPort(buf)
			if err != nil {
				return
			}
			answer(conn, from, string(buf[:size]))
		}
	}()
	return conn.LocalAddr().(*net.UDPAddr).AddrPort()
}

func TestAnswerOfSeveralDatagramsIsAcknowledgedAndStrangersAreIgnored(t *testing.T) {
	for _, ip := range []string{"127.0.0.1", "::1"} {
		t.Run(ip, func(t *testing.T) {
			acks := make(chan string, 2)
			addr := serve(t, ip, func(conn *net.UDPConn, from netip.AddrPort, packet string) {
				if packet != "ask" {
					acks <- packet
					return
				}
				stranger, _ := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(from))
				defer stranger.Close()
				_, _ = stranger.Write([]byte("forged"))
				_, _ = conn.WriteToUDPAddrPort([]byte("part"), from)
				_, _ = conn.WriteToUDPAddrPort([]byte("end"), from)
			})
			d := &script{request: "ask", ack: []byte("ack")}
			_, err := open(t, crawl.Config{Timeout: time.Minute}, HostLimit{}).Exchange(t.Context(), addr, 1, d)
			if err != nil || !slices.Equal(d.got, []string{"part", "end"}) || <-acks != "ack" || <-acks != "ack" {
				t.Fatalf("got %q, %v", d.got, err)
			}
		})
	}
}

func TestOverflowIsNotHeldAgainstTheNode(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux counts a socket's drops")
	}
	flooded := make(chan struct{})
	var requests atomic.Int32
	addr := serve(t, "127.0.0.1", func(conn *net.UDPConn, from netip.AddrPort, _ string) {
		if requests.Add(1) == 1 {
			defer close(flooded)
			for range 10 * batchSize {
				_, _ = conn.WriteToUDPAddrPort(bytes.Repeat([]byte("x"), 1000), from)
			}
			return // as if the answer had been among the dropped
		}
		_, _ = conn.WriteToUDPAddrPort([]byte("end"), from)
	})
	smallBuffer := func(local netip.Addr) (net.PacketConn, error) {
		conn, err := listenSocket(local)
		if err != nil {
			return nil, err
		}
		return conn, conn.(*net.UDPConn).SetReadBuffer(4096)
	}
	transport := open(t, crawl.Config{Timeout: time.Second, ListenPacket: smallBuffer}, HostLimit{})
	if _, err := transport.Exchange(t.Context(), addr, 1, &script{request: "ask", hook: func() { <-flooded }}); err != nil {
		t.Fatal(err)
	}
}

func TestEachTryWaitsFromWhenItLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		var sent []time.Duration
		silent := udptest.Listen(func(netip.AddrPort, []byte) [][]byte {
			sent = append(sent, time.Since(start))
			return nil
		})
		transport := open(t, crawl.Config{Timeout: time.Second, ListenPacket: silent}, HostLimit{Every: 3 * time.Second})
		_, err := transport.Exchange(t.Context(), netip.MustParseAddrPort("127.0.0.1:1"), 3, &script{request: "ask"})
		want := []time.Duration{0, 3 * time.Second, 6 * time.Second}
		synctest.Wait()
		if !errors.Is(err, os.ErrDeadlineExceeded) || !slices.Equal(sent, want) || time.Since(start) != 7*time.Second {
			t.Fatalf("sent at %v, ended after %v with %v", sent, time.Since(start), err)
		}
	})
}

func TestPacing(t *testing.T) {
	manyHosts := func(a byte) func(int) netip.AddrPort {
		return func(i int) netip.AddrPort {
			return netip.AddrPortFrom(netip.AddrFrom4([4]byte{a, 0, byte(i >> 8), byte(i)}), 1)
		}
	}
	oneHost := func(i int) netip.AddrPort { return netip.AddrPortFrom(netip.MustParseAddr("192.0.2.1"), uint16(1+i)) }
	for name, c := range map[string]struct {
		rate     float64
		addr     func(int) netip.AddrPort
		from, to time.Duration
	}{
		"default":           {0, manyHosts(10), 4900 * time.Millisecond, 5 * time.Second},
		"loopback":          {0, manyHosts(127), 0, 0},
		"given":             {1000, manyHosts(127), 900 * time.Millisecond, time.Second},
		"ports of one host": {1e6, oneHost, 990 * time.Second, 991 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				answering := udptest.Listen(func(netip.AddrPort, []byte) [][]byte { return [][]byte{[]byte("end")} })
				cfg := crawl.Config{Timeout: time.Second, Rate: c.rate, ListenPacket: answering}
				transport, start := open(t, cfg, HostLimit{Every: time.Second, Burst: 10}), time.Now()
				var exchanges sync.WaitGroup
				for i := range 1000 {
					exchanges.Go(func() {
						if _, err := transport.Exchange(t.Context(), c.addr(i), 1, &script{request: "ask"}); err != nil {
							t.Error(err)
						}
					})
				}
				exchanges.Wait()
				if took := time.Since(start); took < c.from || took > c.to {
					t.Errorf("1,000 requests took %v", took)
				}
			})
		})
	}
}
