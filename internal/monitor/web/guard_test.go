package web

import (
	"bufio"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/horizond/horizond/internal/testutil"
)

func TestOnlyLocalNamesReachLoopback(t *testing.T) {
	s := serveAll(t, 1)
	for host, want := range map[string]int{
		"localhost:8346": 200, "LOCALHOST": 200, "127.0.0.2": 200, "[::1]:8346": 200, "p2p.localhost:80": 200,
		"rebound.example:8346": 403, "localhost.example": 403, "127.0.0.1.example": 403,
	} {
		req := s.request(http.MethodGet, "/api/v1/peers", nil)
		req.Host = host
		equal(t, host, s.send(req).status, want)
	}
	contains(t, s.get(200, "/metrics"), `horizond_http_refused_total{reason="host"} 3`)
}

func TestRequestsAreSmallAndReadOnly(t *testing.T) {
	s := serveAll(t, 1)
	equal(t, "POST", s.send(s.request(http.MethodPost, "/api/v1/links", nil)).status, 405)
	equal(t, "a body", s.send(s.request(http.MethodGet, "/healthz", strings.NewReader("x"))).status, 413)
	s.get(431, "/healthz?"+strings.Repeat("x", 2*maxHeaderBytes))
	res := s.send(s.request(http.MethodHead, "/", nil))
	equal(t, "HEAD", res.status, 200)
	contains(t, res.header.Get("Content-Security-Policy"), "default-src 'none'", "script-src 'self';")
}

func TestSilentConnectionsMakeRoom(t *testing.T) {
	s := serveAll(t, 1)
	var silent []net.Conn
	for range maxConnections + 10 {
		conn, err := net.Dial("tcp", s.addr.String())
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		fmt.Fprint(conn, "GET / HT")
		silent = append(silent, conn)
	}
	contains(t, s.get(200, "/metrics"), `horizond_http_refused_total{reason="connections"} 11`)
	_ = silent[0].SetDeadline(time.Now().Add(testutil.Patience))
	if n, err := silent[0].Read(make([]byte, 1)); n > 0 || err == nil {
		t.Error("the oldest connection is still open")
	}
}

func TestProfilesAreForLoopbackOnly(t *testing.T) {
	profiles := http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})
	s := serve(t, Config{Engine: idleEngine(), Profiles: profiles})
	s.get(200, "/debug/pprof/heap")

	open := &Server{Sources: s.Sources, store: s.store, guard: newGuard(false)}
	synctest.Test(t, func(t *testing.T) {
		dial := servePipes(t, open.guard, open.routes(profiles))
		for path, want := range map[string]int{"/debug/pprof/heap": 404, "/healthz": 200} {
			conn := dial()
			fmt.Fprintf(conn, "GET %s HTTP/1.1\r\nHost: monitor.example\r\n\r\n", path)
			equal(t, path, readStatus(t, conn), want)
		}
	})
}

// pipes is a listener whose connections obey a fake clock.
type pipes struct {
	conns chan net.Conn
	once  sync.Once
}

func (p *pipes) Addr() net.Addr { return &net.TCPAddr{} }

func (p *pipes) Close() error {
	p.once.Do(func() { close(p.conns) })
	return nil
}

func (p *pipes) Accept() (net.Conn, error) {
	if conn, ok := <-p.conns; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func servePipes(t *testing.T, g *guard, routes http.Handler) (dial func() net.Conn) {
	listener, server := &pipes{conns: make(chan net.Conn)}, g.server(routes, slog.New(slog.DiscardHandler))
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _ = server.Close() })
	return func() net.Conn {
		near, far := net.Pipe()
		listener.conns <- far
		return near
	}
}

func readStatus(t *testing.T, conn net.Conn) int {
	t.Helper()
	res, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer res.Body.Close()
	return res.StatusCode
}

func TestSlowClientsAreCutOff(t *testing.T) {
	const request = "GET / HTTP/1.1\r\nHost: localhost\r\n\r\n"
	for name, c := range map[string]struct {
		send  string
		read  bool
		limit time.Duration
	}{
		"half a request": {request[:20], false, readTimeout},
		"never reads":    {request, false, writeTimeout},
		"idle":           {request, true, idleTimeout},
	} {
		synctest.Test(t, func(t *testing.T) {
			g := newGuard(true)
			conn := servePipes(t, g, http.NotFoundHandler())()
			fmt.Fprint(conn, c.send)
			if c.read || c.send != request {
				go func() { _, _ = io.Copy(io.Discard, conn) }()
			}
			for _, step := range []struct {
				sleep time.Duration
				open  int
			}{{c.limit - time.Second, 1}, {2 * time.Second, 0}} {
				time.Sleep(step.sleep)
				g.mu.Lock()
				equal(t, name, len(g.open), step.open)
				g.mu.Unlock()
			}
		})
	}
}

func TestCostlyRequestsTakeTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := newGuard(true)
		dial := servePipes(t, g, g.costly(func(_ http.ResponseWriter, r *http.Request) error {
			<-r.Context().Done()
			return nil
		}))
		var last net.Conn
		for range maxCostly + 1 {
			last = dial()
			fmt.Fprint(last, "GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
			synctest.Wait()
		}
		equal(t, "status", readStatus(t, last), 503)
	})
}
