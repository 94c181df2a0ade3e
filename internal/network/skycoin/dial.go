package skycoin

import (
	"context"
	"errors"
	"maps"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/netutil"
	"github.com/horizond/horizond/internal/netutil/pace"
	"github.com/horizond/horizond/internal/netutil/scope"
)

const (
	maxDialled  = 8 // of each kind
	dialEvery   = 2 * time.Second
	dialTimeout = 10 * time.Second
	probeEvery  = time.Hour

	// How long an address rests after its connection has ended or failed.
	seedRest = 30 * time.Second
	peerRest = 10 * time.Minute
)

// dialler decides whom a node dials. Only keepDialling's goroutine uses it.
type dialler struct {
	node    *Node
	allowed scope.Set
	open    map[netip.AddrPort]dialKind
	resting map[netip.AddrPort]time.Time
	ended   chan ending
}

type dialKind int

const (
	kept  dialKind = iota // stays open
	probe                 // closes after the other side's INTR
)

type ending struct {
	addr netip.AddrPort
	rest time.Duration
}

// keepDialling keeps up to maxDialled connections to the seeds and known peers,
// and probes the other peers so that they may be handed out.
func (n *Node) keepDialling(ctx context.Context) {
	d := dialler{
		node: n, open: map[netip.AddrPort]dialKind{}, resting: map[netip.AddrPort]time.Time{},
		ended: make(chan ending, 2*maxDialled),
	}
	for _, seed := range n.cfg.Seeds {
		d.allowed = d.allowed.With(seed.Addr())
	}
	for ticks := time.Tick(dialEvery); ; {
		d.collectEnded()
		d.dialMore(ctx)
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
}

func (d *dialler) collectEnded() {
	for len(d.ended) > 0 {
		e := <-d.ended
		delete(d.open, e.addr)
		d.resting[e.addr] = time.Now().Add(e.rest)
	}
	maps.DeleteFunc(d.resting, func(_ netip.AddrPort, until time.Time) bool { return time.Now().After(until) })
}

func (d *dialler) dialMore(ctx context.Context) {
	n := d.node
	callers, peers := n.callers.sample(scope.Loopback), n.peers.sample(scope.Loopback)
	barred := func(addr netip.AddrPort) bool { return !d.allowed.Allows(addr) }
	peers = slices.DeleteFunc(peers, barred)
	for _, addr := range slices.DeleteFunc(slices.Concat(n.cfg.Seeds, peers), barred) {
		if slices.Contains(n.cfg.Seeds, addr) || !n.callers.seenWithin(addr, peerRest) { // a caller would be a duplicate
			d.start(ctx, addr, kept, n.visit)
		}
	}
	for _, addr := range slices.Concat(callers, peers) {
		if !n.answered.seenWithin(addr, probeEvery) {
			d.start(ctx, addr, probe, n.probe)
		}
	}
}

// start runs dial, if addr is free and its kind has room.
func (d *dialler) start(ctx context.Context, addr netip.AddrPort, kind dialKind, dial func(context.Context, netip.AddrPort) time.Duration) {
	_, isOpen := d.open[addr]
	_, rests := d.resting[addr]
	if isOpen || rests || d.count(kind) >= maxDialled || d.node.cfg.Pacer.Take(addr, pace.Handshake) > 0 {
		return
	}
	d.open[addr] = kind
	d.node.running.Go(func() { d.ended <- ending{addr, dial(ctx, addr)} })
}

func (d *dialler) count(kind dialKind) (count int) {
	for _, other := range d.open {
		if other == kind {
			count++
		}
	}
	return count
}

// probe finds out whether a node of our chain listens at addr, and returns how
// long to leave it alone then. It sends no INTR, so that a node that is already
// connected sees no duplicate.
func (n *Node) probe(ctx context.Context, addr netip.AddrPort) time.Duration {
	socket, err := n.dial(ctx, addr)
	if err != nil {
		return peerRest
	}
	defer socket.Close()
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	defer netutil.Interrupt(ctx, socket)()
	theirs, err := newVisit(socket).awaitIntro()
	if err == nil && theirs.check(n.intro(theirs.dialect())) == nil {
		n.noteAnswer(addr)
	}
	return peerRest
}

// visit serves a connection to addr, and returns how long to leave it alone then.
func (n *Node) visit(ctx context.Context, addr netip.AddrPort) time.Duration {
	var c *conn
	socket, err := n.dial(ctx, addr)
	if err == nil {
		c, err = n.admit(socket)
	}
	if err == nil {
		c.dialled = addr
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
