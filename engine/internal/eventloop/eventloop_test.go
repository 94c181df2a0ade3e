//go:build unix

package eventloop

import (
	"bytes"
	"io"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/testutil"
)

// echoServer sends back what it receives, on two loops in turn.
type echoServer struct {
	addr                  string
	loops                 [2]*Loop
	paused                atomic.Bool
	local                 atomic.Pointer[netip.Addr]
	accepted, open, fails atomic.Int32
	mostUnsent            atomic.Int64
}

func (s *echoServer) Ready() bool        { return !s.paused.Load() }
func (s *echoServer) AcceptFailed(error) { s.fails.Add(1) }

func (s *echoServer) Accept(_ netip.AddrPort, local netip.Addr) (*Loop, Handler) {
	s.local.Store(&local)
	return s.loops[s.accepted.Add(1)%2], &echo{server: s}
}

type echo struct {
	server *echoServer
	conn   Conn
}

func (e *echo) Opened(c Conn) { e.conn = c; e.server.open.Add(1) }
func (e *echo) Closed(error)  { e.server.open.Add(-1) }
func (e *echo) Failed(error)  { e.server.fails.Add(1) }

func (e *echo) Received(data []byte) {
	if _, err := e.conn.Write(data); err == nil {
		e.server.mostUnsent.Store(max(e.server.mostUnsent.Load(), int64(e.conn.Unsent())))
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func startEcho(t *testing.T) *echoServer {
	ln, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	s := &echoServer{addr: ln.Addr().String()}
	for i := range s.loops {
		s.loops[i], err = Start(slog.Default())
		must(t, err)
		t.Cleanup(s.loops[i].Stop)
	}
	stop, err := s.loops[0].Listen(ln, s)
	must(t, err)
	t.Cleanup(stop)
	return s
}

func (s *echoServer) dial(t *testing.T) net.Conn {
	c, err := net.Dial("tcp", s.addr)
	must(t, err)
	t.Cleanup(func() { _ = c.Close() })
	must(t, c.SetDeadline(time.Now().Add(time.Minute)))
	return c
}

func checkEcho(t *testing.T, c net.Conn, sent []byte) {
	t.Helper()
	_, err := c.Write(sent)
	must(t, err)
	got := make([]byte, len(sent))
	_, err = io.ReadFull(c, got)
	must(t, err)
	if !bytes.Equal(got, sent) {
		t.Errorf("%d bytes came back changed", len(sent))
	}
}

func TestWhatTheKernelDoesNotTakeIsSentLaterInOrder(t *testing.T) {
	s := startEcho(t)
	sent := make([]byte, 24<<20) // more than the buffers of both sockets
	_, _ = rand.NewChaCha8([32]byte{}).Read(sent)
	c := s.dial(t)
	checkEcho(t, c, sent)
	checkEcho(t, c, []byte("and then at once again"))
	if s.mostUnsent.Load() == 0 || *s.local.Load() != netip.MustParseAddr("127.0.0.1") {
		t.Errorf("at most %d bytes were unsent, and the near end is %v", s.mostUnsent.Load(), s.local.Load())
	}
	must(t, c.Close())
	testutil.Eventually(t, "the handler to see the end", func() bool { return s.open.Load() == 0 })
}

func TestRunningOutOfDescriptorsClosesNoConnection(t *testing.T) {
	s := startEcho(t)
	early := []net.Conn{s.dial(t), s.dial(t)}
	for _, c := range early {
		checkEcho(t, c, []byte("before"))
	}

	var limit syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit))
	must(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Cur: 100, Max: limit.Max}))
	defer func() { must(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit)) }()
	var files []*os.File
	for f, err := os.Open(os.DevNull); err == nil; f, err = os.Open(os.DevNull) {
		files = append(files, f)
	}
	must(t, files[0].Close())
	late := s.dial(t) // takes the last descriptor
	testutil.Eventually(t, "accepts to fail again and again", func() bool { return s.fails.Load() > 2 })
	for _, c := range early {
		checkEcho(t, c, []byte("meanwhile"))
	}
	for _, f := range files[1:] {
		must(t, f.Close())
	}
	checkEcho(t, late, []byte("after"))
}

func TestConnectionsWaitUntilTheAcceptorIsReady(t *testing.T) {
	s := startEcho(t)
	s.paused.Store(true)
	conns := []net.Conn{s.dial(t), s.dial(t), s.dial(t)}
	time.Sleep(20 * pauseUntilReady)
	if n := s.accepted.Load(); n > 1 { // package net may have been waiting for one already
		t.Errorf("%d were accepted", n)
	}
	s.paused.Store(false)
	for _, c := range conns {
		checkEcho(t, c, []byte("at last"))
	}
}
