package skycoin

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"math/rand/v2"
	"net"
	"net/netip"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/horizond/horizond/internal/netutil/drops"
	"github.com/horizond/horizond/internal/netutil/pace"
	"github.com/horizond/horizond/internal/netutil/scope"
)

const (
	acceptPause = 100 * time.Millisecond
	sweepEvery  = time.Minute
	sendBuffer  = 64 << 10
)

// Config says how a [Node] behaves.
type Config struct {
	// Seeds are dialled, and so are the peers that they lead to in their scopes.
	// A caller is dialled back whatever its scope.
	Seeds []netip.AddrPort
	// Trust holds the sources that are never banned, nor limited by address.
	Trust scope.Prefixes
	// Pacer spaces out the dials. Nil sets no limit.
	Pacer  *pace.Pacer
	Logger *slog.Logger
	// Dial opens a connection. Nil means TCP.
	Dial func(ctx context.Context, addr netip.AddrPort) (net.Conn, error)
}

// Node takes part in the peer exchange of Skycoin's main chain. It keeps no blocks.
type Node struct {
	cfg    Config
	mirror uint32
	port   uint16
	agent  string

	conns    *connTable
	peers    *peerTable // all that were heard of
	callers  *peerTable // those of them that called us, and may be dialled in any scope
	answered *peerTable // those that were dialled and sent an INTR, and so are handed out
	drops    *drops.Counter
	warnings rate.Sometimes

	stop    context.CancelFunc
	running sync.WaitGroup
}

// Start serves the connections of listener, which [Node.Close] closes.
func Start(listener net.Listener, cfg Config) *Node {
	ctx, stop := context.WithCancel(context.Background())
	n := &Node{
		cfg: cfg, mirror: rand.Uint32(), port: addrOf(listener.Addr()).Port(), agent: ownAgent(),
		conns: newConnTable(), peers: newPeerTable(), callers: newPeerTable(), answered: newPeerTable(),
		warnings: rate.Sometimes{Interval: time.Minute}, stop: stop,
		drops: drops.NewCounter(slices.AppendSeq([]drops.Reason{
			drops.RateLimited, drops.Panic, errSlowReader, errAccept, errBadPeer, errPeerQuota, errTableFull,
		}, maps.Keys(disconnectCodes))...),
	}
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	n.running.Go(func() { n.accept(ctx, listener) })
	n.running.Go(func() { n.sweep(ctx) })
	n.running.Go(func() { n.keepDialling(ctx) })
	return n
}

// Close ends all connections and waits for them.
func (n *Node) Close() {
	n.stop()
	n.running.Wait()
}

// Counts returns the introduced connections, the known peers, those of them
// that are handed out, and the banned hosts.
func (n *Node) Counts() map[string]int {
	connections, bans := n.conns.count()
	return map[string]int{"connections": connections, "peers": n.peers.len(), "answered": n.answered.len(), "bans": bans}
}

// noteAnswer has addr handed out, if a GIVP can hold it.
func (n *Node) noteAnswer(addr netip.AddrPort) {
	if addr.Addr().Is4() {
		_ = n.answered.add(addr, addr.Addr(), n.cfg.Trust.Contains(addr.Addr())) // a full table leaves it out
	}
}

// Drops returns what was refused, by reason.
func (n *Node) Drops() map[string]int { return n.drops.Counts() }

func (n *Node) intro(d dialect) intro { return newIntro(d, n.mirror, n.port, n.agent) }

func (n *Node) accept(ctx context.Context, listener net.Listener) {
	for {
		socket, err := listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil: // out of descriptors, most likely, which passes
			n.drops.Add(errAccept)
			n.warnings.Do(func() { n.cfg.Logger.Warn("skycoin cannot accept", "err", err) })
			time.Sleep(acceptPause)
		default:
			if c, err := n.admit(socket); err == nil {
				n.running.Go(func() { _ = n.serve(ctx, c) })
			}
		}
	}
}

// admit returns a connection that is yet to be served, or hangs up.
func (n *Node) admit(socket net.Conn) (*conn, error) {
	ip := addrOf(socket.RemoteAddr()).Addr().WithZone("")
	c := &conn{node: n, socket: socket, ip: ip, trusted: n.cfg.Trust.Contains(ip), requests: rate.NewLimiter(requestRate, requestBurst)}
	if err := n.conns.add(c); err != nil {
		n.disconnect(c, err)
		return nil, err
	}
	if tcp, ok := socket.(*net.TCPConn); ok {
		_ = tcp.SetWriteBuffer(sendBuffer)
	}
	return c, nil
}

// serve runs c to its end, and returns the cause.
func (n *Node) serve(ctx context.Context, c *conn) (err error) {
	defer context.AfterFunc(ctx, func() { _ = c.socket.Close() })()
	defer func() {
		if cause := recover(); cause != nil {
			err = drops.Panic
			n.warnings.Do(func() { n.cfg.Logger.Error("skycoin handler panicked", "cause", cause, "stack", string(debug.Stack())) })
		}
		n.disconnect(c, err)
	}()
	return c.run()
}

func (n *Node) disconnect(c *conn, err error) {
	if reason, ours := errors.AsType[drops.Reason](err); ours {
		n.drops.Add(reason)
		if earnsBan(reason) && !c.trusted {
			n.conns.ban(c.ip)
		}
	}
	_ = c.send(disconnectFor(c.dialect, err))
	n.conns.remove(c)
	_ = c.socket.Close()
}

func (n *Node) sweep(ctx context.Context) {
	for ticks := time.Tick(sweepEvery); ; {
		select {
		case <-ticks:
			n.peers.expire()
			n.callers.expire()
			n.answered.expire()
			n.conns.expire()
		case <-ctx.Done():
			return
		}
	}
}
