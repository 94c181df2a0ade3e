package engine

import (
	"bufio"
	"cmp"
	"compress/zlib"
	"errors"
	"io"
	"maps"
	"net"
	"net/netip"
	"net/textproto"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/testutil"
)

const (
	connectLine = "GNUTELLA CONNECT/0.6"
	okLine      = "GNUTELLA/0.6 200 OK"

	hasVendor    = "Vendor-Message: 0.1"
	hasGGEP      = "GGEP: 0.5"
	hasHSEP      = "X-Features: sflag/0.1, HSEP/0.2"
	isLeaf       = "X-Ultrapeer: False"
	isUltrapeer  = "X-Ultrapeer: True"
	readsDeflate = "Accept-Encoding: deflate"
	sendsDeflate = "Content-Encoding: deflate"
)

// fakePeer is the other end of a connection. It uses none of horizond's code.
type fakePeer struct {
	t    testing.TB
	conn *net.TCPConn
	raw  *bufio.Reader
	in   io.Reader    // raw, inflated if the engine said so
	out  *zlib.Writer // nil for plain

	line    string               // of the engine's last step
	headers textproto.MIMEHeader // of all its steps
	opening []message
}

func newFakePeer(t testing.TB, conn net.Conn) *fakePeer {
	t.Cleanup(func() { _ = conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(testutil.Patience)))
	return &fakePeer{t: t, conn: conn.(*net.TCPConn), raw: bufio.NewReaderSize(conn, 512), headers: textproto.MIMEHeader{}}
}

func dialFake(t testing.TB, addr netip.AddrPort) *fakePeer {
	t.Helper()
	conn, err := net.Dial("tcp", addr.String())
	must(t, err)
	return newFakePeer(t, conn)
}

// connectAs opens a connection that comes from the given IP, or from loopback for "".
func (n *testNode) connectAs(from string) *fakePeer {
	n.t.Helper()
	n.mu.Lock()
	defer n.mu.Unlock()
	p := dialFake(n.t, n.Addr())
	delete(n.routes, "tcp"+n.pose(p.conn.LocalAddr(), from).String())
	return p
}

// knock sends the first step of a handshake, and reads the second.
func (n *testNode) knock(from string, headers ...string) *fakePeer {
	n.t.Helper()
	p := n.connectAs(from)
	p.write(step(connectLine, headers...))
	p.readStep()
	return p
}

// link opens a link that has announced vendor messages.
func (n *testNode) link(from string, headers ...string) *fakePeer {
	n.t.Helper()
	return n.connectAs(from).shakeHands(append(headers, hasVendor)...)
}

func (p *fakePeer) shakeHands(headers ...string) *fakePeer {
	p.t.Helper()
	p.write(step(connectLine, headers...))
	p.readStep()
	return p.acknowledge(slices.Contains(headers, sendsDeflate))
}

// acknowledge sends the third step, and reads what the engine opens with.
func (p *fakePeer) acknowledge(deflate bool, headers ...string) *fakePeer {
	p.t.Helper()
	if p.line != okLine {
		p.t.Fatalf("the link was refused: %s", p.line)
	}
	p.write(step(okLine, headers...))
	return p.begin(deflate)
}

func (p *fakePeer) begin(deflate bool) *fakePeer {
	p.t.Helper()
	if deflate {
		p.out = zlib.NewWriter(p.conn)
	}
	p.opening = p.exchange()
	return p
}

func step(line string, headers ...string) []byte {
	return []byte(strings.Join(slices.Concat([]string{line}, headers, []string{"", ""}), "\r\n"))
}

func (p *fakePeer) readStep() {
	p.t.Helper()
	r := textproto.NewReader(p.raw)
	line, err := r.ReadLine()
	must(p.t, err)
	headers, err := r.ReadMIMEHeader()
	must(p.t, err)
	p.line = line
	maps.Copy(p.headers, headers)
}

func (p *fakePeer) write(b []byte) {
	p.t.Helper()
	_, err := p.conn.Write(b)
	must(p.t, err)
}

// push is send, for a link that the engine may close meanwhile.
func (p *fakePeer) push(b []byte) error {
	if p.out == nil {
		_, err := p.conn.Write(b)
		return err
	}
	_, err := p.out.Write(b)
	return cmp.Or(err, p.out.Flush())
}

func (p *fakePeer) send(messages ...message) {
	p.t.Helper()
	must(p.t, p.push(encode(messages...)))
}

func (p *fakePeer) next() (m message, err error) {
	if p.in == nil {
		p.in = p.raw
		if p.headers.Get("Content-Encoding") == "deflate" {
			p.in, err = zlib.NewReader(p.raw)
			if err != nil {
				return m, err
			}
		}
	}
	return readMessage(p.in)
}

// exchange sends messages, and returns all that has come by the time they have
// been handled. It finds that time with a ping, which costs one request.
func (p *fakePeer) exchange(messages ...message) []message {
	p.t.Helper()
	marker := ping(1)
	p.send(append(slices.Clip(messages), marker)...)
	return p.readUntil(marker)
}

func (p *fakePeer) readUntil(marker message) (got []message) {
	p.t.Helper()
	for {
		m, err := p.next()
		if err != nil {
			p.t.Fatalf("the link ended after %q: %v", names(got), err)
		}
		if m.guid == marker.guid {
			return got
		}
		got = append(got, m)
	}
}

// ask returns the one reply to request.
func (p *fakePeer) ask(request message) message {
	p.t.Helper()
	replies := p.exchange(request)
	if len(replies) != 1 || replies[0].guid != request.guid {
		p.t.Fatalf("got %q, want one reply with the request's GUID", names(replies))
	}
	return replies[0]
}

// awaitEnd reads until the engine closes the link, and returns the code of its Bye, or 0.
func (p *fakePeer) awaitEnd() (bye int) {
	p.t.Helper()
	for {
		m, err := p.next()
		if errors.Is(err, os.ErrDeadlineExceeded) {
			p.t.Fatal("the connection is still open")
		}
		if err != nil {
			return bye
		}
		if m.kind == 0x02 {
			bye = int(m.payload[0]) | int(m.payload[1])<<8
		}
	}
}

// awaitClose is awaitEnd for a connection that carries no messages.
func (p *fakePeer) awaitClose() {
	p.t.Helper()
	if _, err := io.Copy(io.Discard, p.raw); errors.Is(err, os.ErrDeadlineExceeded) {
		p.t.Fatal("the connection is still open")
	}
}

func (p *fakePeer) reset() {
	_ = p.conn.SetLinger(0)
	_ = p.conn.Close()
}

// fakeHost is a port that the engine can dial.
type fakeHost struct {
	t    testing.TB
	ln   *net.TCPListener
	addr netip.AddrPort
}

// listenAs opens a port that passes for the given address, or for itself for "".
func (n *testNode) listenAs(mask string) *fakeHost {
	n.t.Helper()
	ln, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(n.t, err)
	n.t.Cleanup(func() { _ = ln.Close() })
	must(n.t, ln.SetDeadline(time.Now().Add(testutil.Patience)))
	n.mu.Lock()
	defer n.mu.Unlock()
	return &fakeHost{n.t, ln, n.pose(ln.Addr(), mask)}
}

func (h *fakeHost) accept() *fakePeer {
	h.t.Helper()
	conn, err := h.ln.Accept()
	must(h.t, err)
	return newFakePeer(h.t, conn)
}

// answer reads the engine's first step, and sends the second.
func (h *fakeHost) answer(line string, headers ...string) *fakePeer {
	h.t.Helper()
	p := h.accept()
	p.readStep()
	same(h.t, "the first line", p.line, connectLine)
	p.write(step(line, headers...))
	return p
}

// link takes a link from the engine, and announces vendor messages.
func (h *fakeHost) link(headers ...string) *fakePeer {
	h.t.Helper()
	p := h.answer(okLine, append(headers, hasVendor)...)
	p.readStep()
	same(h.t, "the third step", p.line, okLine)
	return p.begin(slices.Contains(headers, sendsDeflate))
}

// fakeSocket is a UDP port.
type fakeSocket struct {
	n    *testNode
	conn *net.UDPConn
	addr netip.AddrPort
}

func (n *testNode) udpAs(mask string) *fakeSocket {
	n.t.Helper()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(n.t, err)
	n.t.Cleanup(func() { _ = conn.Close() })
	must(n.t, conn.SetDeadline(time.Now().Add(testutil.Patience)))
	n.mu.Lock()
	defer n.mu.Unlock()
	return &fakeSocket{n, conn, n.pose(conn.LocalAddr(), mask)}
}

func (s *fakeSocket) send(datagram []byte) {
	s.n.t.Helper()
	_, err := s.conn.WriteToUDPAddrPort(datagram, s.n.Addr())
	must(s.n.t, err)
}

func (s *fakeSocket) next() message {
	s.n.t.Helper()
	m, err := readMessage(bufio.NewReader(s.conn))
	must(s.n.t, err)
	return m
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func same[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}
