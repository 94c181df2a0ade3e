package uftt

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"runtime/debug"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/horizond/horizond/internal/netutil/drops"
	"github.com/horizond/horizond/internal/netutil/pace"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/text/safetext"
	"github.com/horizond/horizond/wire"
)

const (
	// The packets that one untrusted address is sent in reply.
	replyRate, replyBurst = 20, 100
	// maxLimitedHosts bounds the memory that forged sources can take.
	maxLimitedHosts = 1 << 16
	// maxOffered is the most shares and builds that fit one burst of replies.
	maxOffered = 90

	logRate, logBurst = rate.Limit(0.1), 30

	errTooLarge  drops.Reason = "too_large"
	errBadSource drops.Reason = "bad_address"
)

// Config says how a [Node] behaves.
type Config struct {
	Offer
	// Seeds are greeted at the start. They and all known hosts are asked
	// again every AskEvery.
	Seeds                 []netip.AddrPort
	AskEvery, ExpireAfter time.Duration
	// Trust holds the sources that are not limited by address.
	Trust  scope.Prefixes
	Logger *slog.Logger
}

// Node takes part in discovery.
type Node struct {
	cfg     Config
	socket  Socket
	own     map[netip.AddrPort]bool
	hosts   *hostTable
	drops   *drops.Counter
	logs    *rate.Limiter
	replies *pace.HostLimiter

	stop    context.CancelFunc
	running sync.WaitGroup
}

// Start serves the packets of socket, which [Node.Close] closes.
func Start(socket Socket, cfg Config) *Node {
	ctx, stop := context.WithCancel(context.Background())
	n := &Node{
		cfg: cfg, socket: socket, own: ownAddrs(socket), hosts: newHostTable(), stop: stop,
		logs: rate.NewLimiter(logRate, logBurst), replies: pace.NewHostLimiter(time.Second/replyRate, replyBurst, maxLimitedHosts),
		drops: drops.NewCounter(drops.RateLimited, drops.Panic, errSTUN, errReliableUDP, errTooLarge, errBadSource, errTableFull, errPerAddress),
	}
	n.running.Go(n.read)
	n.running.Go(func() { n.keepFresh(ctx) })
	return n
}

// Close stops the node and waits for it.
func (n *Node) Close() {
	n.stop()
	_ = n.socket.Close()
	n.running.Wait()
}

// Counts returns the hosts, nicknames, shares and builds of other nodes.
func (n *Node) Counts() map[string]int { return n.hosts.counts() }

// Drops returns what was refused, by reason.
func (n *Node) Drops() map[string]int { return n.drops.Counts() }

func (n *Node) read() {
	receive(n.socket, func(packet []byte, from netip.AddrPort) {
		if err := n.handle(packet, from); err != nil {
			n.drops.Add(err)
		}
	})
}

func (n *Node) handle(packet []byte, from netip.AddrPort) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = drops.Panic
			n.log(slog.LevelError, "uftt handler panicked", "cause", cause, "stack", string(debug.Stack()))
		}
	}()
	p, err := parse(packet)
	switch {
	case errors.Is(err, wire.ErrTooLarge):
		return errTooLarge
	case err != nil:
		return err
	case scope.OfPeer(from) == scope.None, n.own[from]:
		return errBadSource
	}
	trusted := n.cfg.Trust.Contains(from.Addr())
	added, err := n.hosts.note(from, trusted, p)
	if added.item {
		n.logItem(from, p)
	}
	replies := n.cfg.Replies(p)
	if added.host && p.Type != typePeerQuery && p.Type != typePeerResponse { // which get a query anyway
		replies = append(replies, query)
	}
	if len(replies) > 0 && !trusted && !n.replies.Allow(from.Addr(), time.Now(), len(replies)) {
		return drops.RateLimited
	}
	for _, reply := range replies {
		_, _ = n.socket.WriteToUDPAddrPort(reply, from) // as good as lost on the way
	}
	return err
}

func (n *Node) logItem(from netip.AddrPort, p Packet) {
	message := "uftt build found"
	if p.Type == typeShare {
		message = "uftt share found"
	}
	n.log(slog.LevelInfo, message, "host", from, "name", Text(p.Name), "nick", Text(p.Nick))
}

func (n *Node) log(level slog.Level, message string, args ...any) {
	if n.logs.Allow() {
		n.cfg.Logger.Log(context.Background(), level, message, args...)
	}
}

// Text returns a name from a packet as text that is fit to print.
func Text(name []byte) string { return safetext.Clean(string(name), maxName) }

func (n *Node) keepFresh(ctx context.Context) {
	n.greet()
	asks, sweeps := time.Tick(n.cfg.AskEvery), time.Tick(time.Second)
	for {
		select {
		case <-asks:
			n.greet()
		case <-sweeps:
			n.hosts.expire(time.Now().Add(-n.cfg.ExpireAfter))
		case <-ctx.Done():
			return
		}
	}
}

// greet sends the smallest packet that has a live host tell its shares again.
func (n *Node) greet() {
	hosts := n.hosts.addrs()
	for _, seed := range n.cfg.Seeds {
		hosts[seed] = true
	}
	for addr := range hosts {
		if _, err := n.socket.WriteToUDPAddrPort(peerQuery, addr); err != nil && !errors.Is(err, net.ErrClosed) {
			n.log(slog.LevelWarn, "cannot greet a uftt host", "err", err)
		}
	}
}
