package skycoin

import (
	"context"
	"encoding/hex"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"regexp"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/horizond/horizond/internal/testutil"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// What a node at port 6000 sends, as patterns.
const (
	ours2014  = "0e000000 494e5452 .{8} 7017 01000000"
	oursToday = "4e000000 494e5452 .{8} 7017 02000000 3c000000" + mainKey + params + "0e000000 686f72697a6f6e643a302e302e30"
)

func disc(code string) string { return "0a000000 44495343" + code + "00000000" }

// rig runs a node on a fake clock, with pipes for sockets that can be at any address.
type rig struct {
	*Node
	t        *testing.T
	incoming chan net.Conn
}

var rigAddr = netip.MustParseAddrPort("198.51.100.1:6000")

func withRig(t *testing.T, cfg Config, test func(t *testing.T, r *rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, incoming: make(chan net.Conn)}
		cfg.Logger = slog.New(slog.DiscardHandler)
		if cfg.Dial == nil {
			cfg.Dial = refuse
		}
		r.Node = Start(pipeListener(r.incoming), cfg)
		defer r.Close()
		test(t, r)
	})
}

func refuse(context.Context, netip.AddrPort) (net.Conn, error) { return nil, errors.New("refused") }

// introduceAndClose is a dialler to whose every address a node of 2014 listens.
func introduceAndClose(_ context.Context, addr netip.AddrPort) (net.Conn, error) {
	ours, theirs := net.Pipe()
	go func() { _, _ = io.Copy(io.Discard, theirs) }()
	go func() {
		_, _ = theirs.Write(introMessage(newIntro(dialect2014, 7, addr.Port(), "")))
		time.Sleep(time.Millisecond)
		_ = theirs.Close()
	}()
	return pipeEnd{ours, addr.Addr()}, nil
}

type pipeListener chan net.Conn

func (l pipeListener) Addr() net.Addr { return net.TCPAddrFromAddrPort(rigAddr) }
func (l pipeListener) Close() error   { close(l); return nil }

func (l pipeListener) Accept() (net.Conn, error) {
	if conn, open := <-l; open {
		return conn, nil
	}
	return nil, net.ErrClosed
}

type pipeEnd struct {
	net.Conn
	remote netip.Addr
}

func (p pipeEnd) LocalAddr() net.Addr { return net.TCPAddrFromAddrPort(rigAddr) }
func (p pipeEnd) RemoteAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.AddrPortFrom(p.remote, 50000))
}

// remote is the other side of one of the node's connections.
type remote struct {
	t    *testing.T
	conn net.Conn

	mu    sync.Mutex
	heard string // in hex, and then "closed"
}

func newRemote(t *testing.T, ip string) (p *remote, nodeEnd net.Conn) {
	ours, theirs := net.Pipe()
	p = &remote{t: t, conn: ours}
	go func() {
		_, _ = io.Copy(hex.NewEncoder(p), ours)
		_, _ = io.WriteString(p, "closed")
	}()
	return p, pipeEnd{theirs, netip.MustParseAddr(ip)}
}

func (p *remote) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.heard += string(b)
	return len(b), nil
}

func (r *rig) connect(ip string) *remote {
	p, nodeEnd := newRemote(r.t, ip)
	r.incoming <- nodeEnd
	return p
}

// join returns a connection past the introductions, whose port is not handed out.
func (r *rig) join(ip, mirror string) *remote {
	r.t.Helper()
	return r.connect(ip).sends("0e000000 494e5452", mirror, "0000 01000000").hears(ours2014)
}

func (r *rig) dropped(reason string, want int) {
	r.t.Helper()
	if synctest.Wait(); r.Drops()[reason] != want {
		r.t.Errorf("%s is not %d in %v", reason, want, r.Drops())
	}
}

func (r *rig) counts(name string, want int) {
	r.t.Helper()
	if synctest.Wait(); r.Counts()[name] != want {
		r.t.Errorf("%s is not %d in %v", name, want, r.Counts())
	}
}

func (p *remote) sends(parts ...string) *remote {
	_, _ = p.conn.Write(testutil.Hex(parts...)) // hears tells of a closed connection
	return p
}

func (p *remote) waits(d time.Duration) *remote {
	time.Sleep(d)
	return p
}

// hears checks all that has come since the last call.
func (p *remote) hears(patterns ...string) *remote {
	p.t.Helper()
	synctest.Wait()
	p.mu.Lock()
	defer p.mu.Unlock()
	want := strings.ReplaceAll(strings.Join(patterns, ""), " ", "")
	if !regexp.MustCompile("^" + want + "$").MatchString(p.heard) {
		p.t.Errorf("heard %q, want %q", p.heard, want)
	}
	p.heard = ""
	return p
}
