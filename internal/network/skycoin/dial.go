package skycoin

import (
	"context"
	"errors"
	"maps"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/netutil/scope"
)

const (
	maxDialled  = 8
	dialEvery   = 2 * time.Second
	dialTimeout = 10 * time.Second

	// How long an address rests after its connection has ended or failed.
	seedRest = 30 * time.Second
	peerRest = 10 * time.Minute
)

// keepDialling keeps up to maxDialled connections to the seeds and known peers.
func (n *Node) keepDialling(ctx context.Context) {
	type ending struct {
		addr netip.AddrPort
		rest time.Duration
	}
	var allowed scope.Set
	for _, seed := range n.cfg.Seeds {
		allowed = allowed.With(seed.Addr())
	}
	open, resting := map[netip.AddrPort]bool{}, map[netip.AddrPort]time.Time{}
	ended := make(chan ending, maxDialled)
	for ticks := time.Tick(dialEvery); ; {
		for len(ended) > 0 {
			e := <-ended
			delete(open, e.addr)
			resting[e.addr] = time.Now().Add(e.rest)
		}
		maps.DeleteFunc(resting, func(_ netip.AddrPort, until time.Time) bool { return time.Now().After(until) })
		for _, addr := range slices.Concat(n.cfg.Seeds, n.peers.sample(scope.Loopback)) {
			if _, rests := resting[addr]; !rests && !open[addr] && len(open) < maxDialled && allowed.Allows(addr) {
				open[addr] = true
				n.running.Go(func() { ended <- ending{addr, n.visit(ctx, addr)} })
			}
		}
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
}

// visit serves a connection to addr, and returns how long to leave it alone then.
func (n *Node) visit(ctx context.Context, addr netip.AddrPort) time.Duration {
	var c *conn
	socket, err := n.dial(ctx, addr)
	if err == nil {
		c, err = n.admit(socket)
	}
	if err == nil {
		c.dialled = true
		err = n.serve(ctx, c)
	}
	switch {
	case earnsBan(err), errors.Is(err, errBanned):
		return banTime
	case !slices.Contains(n.cfg.Seeds, addr):
		return peerRest
	case ctx.Err() == nil:
		n.warnings.Do(func() { n.cfg.Logger.Warn("no connection to a skycoin peer; will try again", "addr", addr, "err", err) })
	}
	return seedRest
}

func (n *Node) dial(ctx context.Context, addr netip.AddrPort) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	if n.cfg.Dial != nil {
		return n.cfg.Dial(ctx, addr)
	}
	return new(net.Dialer).DialContext(ctx, "tcp", addr.String())
}
