package strict

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// allStrict is a population in which each node shares one file.
type allStrict struct{}

func (allStrict) IsStrict(sim.Node) bool    { return true }
func (allStrict) Agent(n sim.Node) string   { return ClientOf(n).Agent }
func (allStrict) Pong(n sim.Node) wire.Pong { return wire.Pong{Addr: n.Addr(), Files: 1, KiB: 2} }

// rig serves a simulation's nodes through pipes, on a fake clock.
type rig struct {
	t       *testing.T
	network *sim.Simulation
	server  *Server
	from    netip.AddrPort
}

func withRig(t *testing.T, graph *topology.Graph, test func(r *rig)) {
	t.Helper()
	network := must(sim.Start(sim.Config{Graph: graph}, sim.Protocol{TCP: func(sim.Node, net.Conn) {}}))
	defer network.Close()
	synctest.Test(t, func(t *testing.T) {
		test(&rig{t, network, NewServer(allStrict{}), netip.MustParseAddrPort("127.0.0.1:1")})
	})
}

var twoTier = topology.TwoTier(120, 1)

// find returns an ultrapeer with leaves that plays c.
func (r *rig) find(c *Client, needsUltrapeers bool) sim.Node {
	for id := range topology.Node(r.network.Len()) {
		n := r.server.node(r.network.Node(id), r.from)
		if _, leaves := n.neighbours(); n.client == c && len(leaves) > 0 && !n.IsLeaf() && n.needsUltrapeers() == needsUltrapeers {
			return n.Node
		}
	}
	panic("no such node")
}

// offences checks all that were counted so far, given as "kind=count …".
func (r *rig) offences(want string) {
	r.t.Helper()
	synctest.Wait()
	counts := r.network.Offences()
	var got []string
	for _, kind := range slices.Sorted(maps.Keys(counts)) {
		got = append(got, fmt.Sprint(kind, "=", counts[kind]))
	}
	if strings.Join(got, " ") != want {
		r.t.Errorf("offences %v, want %q", got, want)
	}
}

type pipeEnd struct {
	net.Conn
	remote netip.AddrPort
}

func (p pipeEnd) RemoteAddr() net.Addr { return net.TCPAddrFromAddrPort(p.remote) }

func (r *rig) dial(n sim.Node) net.Conn {
	ours, theirs := net.Pipe()
	r.t.Cleanup(func() { _ = ours.Close() })
	end := pipeEnd{theirs, r.from}
	go func() {
		defer theirs.Close()
		r.server.ServeTCP(n, end)
	}()
	return ours
}

// ask returns the reply to the first step, whose status is 0 if none came.
func (r *rig) ask(n sim.Node, headers string) (status int, reply wire.Handshake) {
	conn := r.dial(n)
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(time.Millisecond))
	_, _ = conn.Write([]byte("GNUTELLA CONNECT/0.6\r\n" + headers + "\r\n"))
	reply, _, _ = handshake.ReadStatus(conn, 1<<20)
	status, _ = reply.Status()
	return status, reply
}

const (
	asUltrapeer = "X-Ultrapeer: True\r\nX-Ultrapeer-Query-Routing: 0.1\r\nAccept-Encoding: deflate\r\n"
	asLeaf      = "X-Ultrapeer: False\r\nAccept-Encoding: deflate\r\n"
	deflating   = "Content-Encoding: deflate\r\n"
)

// peer is the other side of a link. It answers pings unless it is mute.
type peer struct {
	t      *testing.T
	conn   *client.Conn
	opened time.Time

	sending sync.Mutex
	mu      sync.Mutex
	mute    bool
	files   uint32
	frames  []wire.Frame
	end     string
}

// link opens a link with the given headers in steps one and three.
func (r *rig) link(n sim.Node, first, third string) *peer {
	conn := r.dial(n)
	must(conn.Write([]byte("GNUTELLA CONNECT/0.6\r\n" + first + "\r\n")))
	reply, rest, err := handshake.ReadStatus(conn, 1<<20)
	if status, _ := reply.Status(); err != nil || status != 200 {
		r.t.Fatalf("%q, %v", reply.Line, err)
	}
	must(conn.Write([]byte("GNUTELLA/0.6 200 OK\r\n" + third + "\r\n")))
	res := handshake.Result{Remote: reply, Rest: rest, Inflate: reply.Get("Content-Encoding") != "", Deflate: strings.Contains(third, deflating)}
	p := &peer{t: r.t, conn: client.New(conn, res), opened: time.Now(), files: 1}
	go p.read()
	synctest.Wait()
	return p
}

func (p *peer) read() {
	for {
		f, err := p.conn.Receive()
		p.mu.Lock()
		if bye, ok := errors.AsType[*client.Bye](err); ok {
			p.end = fmt.Sprint(bye.Code, " after ", time.Since(p.opened))
		}
		if err != nil {
			p.mu.Unlock()
			return
		}
		p.frames = append(p.frames, slices.Clone(f))
		answers, pong := f.Type() == wire.TypePing && !p.mute, wire.Pong{Files: p.files}
		p.mu.Unlock()
		if answers {
			p.write(wire.AppendPong(nil, f.GUID(), 1, 0, pong))
		}
	}
}

func (p *peer) write(message []byte) {
	p.sending.Lock()
	defer p.sending.Unlock()
	_ = p.conn.Send(message)
}

func (p *peer) with(change func()) *peer {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
	return p
}

// sends writes a message, given from its type on but without its length.
func (p *peer) sends(header, payload string) *peer {
	h := testutil.Hex(header)
	p.write(wire.AppendFrame(nil, wire.Header{GUID: wire.NewGUID(), Type: wire.Type(h[0]), TTL: h[1], Hops: h[2]}, testutil.Hex(payload)))
	synctest.Wait()
	return p
}

func (p *peer) waits(d time.Duration) *peer {
	time.Sleep(d)
	synctest.Wait()
	return p
}

// take returns the messages of a type that came since the last call.
func (p *peer) take(kind wire.Type) (frames []wire.Frame) {
	p.with(func() {
		frames, p.frames = slices.DeleteFunc(p.frames, func(f wire.Frame) bool { return f.Type() != kind }), nil
	})
	return frames
}

// ended checks the Bye, as "CODE after DURATION", or that there was none.
func (p *peer) ended(want string) {
	p.t.Helper()
	var got string
	p.with(func() { got = p.end })
	if got != want {
		p.t.Errorf("the link ended with %q, want %q", got, want)
	}
}
