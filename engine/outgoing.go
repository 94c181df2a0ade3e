package engine

import (
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"time"

	"github.com/horizond/horizond/internal/netutil"
	"github.com/horizond/horizond/internal/netutil/pace"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

const (
	dialTimeout = 5 * time.Second
	// A link that ends sooner than this counts as a failed attempt.
	steadyLink = 30 * time.Second

	firstPeerRetry = 500 * time.Millisecond
	lastPeerRetry  = time.Minute
)

var (
	errHandshakeTime = errors.New("handshake took too long")
	errEvicted       = errors.New("the peer ended the link to free its slot")
)

// backoff doubles with each failure. Its jitter keeps two nodes from dialling each
// other at the same moment again, after which both would drop the link as a duplicate.
func backoff(failures int, first, last time.Duration) time.Duration {
	wait := min(first<<min(failures, 16), last)
	return wait/2 + rand.N(wait/2)
}

// keepPeer holds a link to address until the engine closes.
func (e *Engine) keepPeer(address string) {
	defer e.slots.deleteFixed(address)
	known, _ := netip.ParseAddrPort(address) // for a name, known after the first dial
	known = scope.Canonical(known)
	for failures := 0; ; failures++ {
		began := e.now()
		var err error
		if !e.slots.has(known) { // or else the peer has dialled us
			known, err = e.linkToPeer(address, known)
		}
		switch {
		case e.ctx.Err() != nil:
			return
		case errors.Is(err, handshake.ErrSelf):
			e.log.Warn("peer is this node itself; giving up on it", "peer", address)
			return
		case (err == nil || errors.Is(err, errEvicted)) && e.now()-began >= steadyLink:
			failures = 0
		case err != nil && failures&(failures+1) == 0: // after 0, 1, 3, 7… failures
			e.log.Warn("no link to peer; will try again", "peer", address, "error", err)
		}
		if !e.sleep(backoff(failures, firstPeerRetry, lastPeerRetry)) {
			return
		}
	}
}

// linkToPeer returns when the link ends, with the peer's latest address.
func (e *Engine) linkToPeer(address string, known netip.AddrPort) (netip.AddrPort, error) {
	e.slots.setFixed(address, known)
	if known.IsValid() && !e.awaitPace(known) {
		return known, e.ctx.Err()
	}
	conn, err := e.connect(address)
	if err != nil {
		e.pacer.Return(known, pace.Handshake)
		e.outage.record(err)
		return known, err
	}
	remote := e.mapAddr(addrOf(conn.RemoteAddr()))
	if remote != known {
		e.pacer.Return(known, pace.Handshake)
		e.slots.setFixed(address, remote)
		if e.pacer.Take(remote, pace.Handshake) > 0 {
			_ = conn.Close()
			return remote, errors.New("too soon after the last handshake with its address")
		}
	}
	defer e.manager.holdPeer(remote.Addr())()
	err = e.holdLink(conn)
	e.outage.record(err)
	return remote, err
}

// awaitPace takes a turn at a handshake with addr, unless the engine closes first.
func (e *Engine) awaitPace(addr netip.AddrPort) bool {
	for {
		wait := e.pacer.Take(addr, pace.Handshake)
		if wait == 0 || !e.sleep(wait) {
			return wait == 0
		}
	}
}

// connect dials from the listening IP where it can, since that is the IP under
// which the other side will count this node.
func (e *Engine) connect(address string) (net.Conn, error) {
	dialer := &net.Dialer{Timeout: dialTimeout, KeepAlive: -1}
	own := e.self.listen.Addr()
	if to, err := netip.ParseAddrPort(address); err == nil && own.Is4() == to.Addr().Is4() && scope.Of(own) == scope.Of(to.Addr()) {
		dialer.LocalAddr = net.TCPAddrFromAddrPort(netip.AddrPortFrom(own, 0))
	}
	return e.dial(e.ctx, dialer, address)
}

// holdLink shakes hands on conn, and returns when the link ends.
func (e *Engine) holdLink(conn net.Conn) error {
	remote, local := e.mapAddr(addrOf(conn.RemoteAddr())), addrOf(conn.LocalAddr()).Addr().WithZone("")
	limit := e.clock.AfterFunc(handshakeTimeout, func() { _ = conn.SetDeadline(time.Unix(1, 0)) })
	stop := netutil.Interrupt(e.ctx, conn)
	res, err := handshake.Connect(conn, e.options(remote, local))
	inTime := limit.Stop()
	running := stop()
	if (!inTime || !running) && err == nil {
		err = errHandshakeTime
	}
	answer := &res.Remote
	if refusal, ok := errors.AsType[*handshake.Refusal](err); ok {
		answer = &refusal.Handshake
	}
	if code, _ := answer.Status(); code == handshake.StatusTooManyRequests {
		e.pacer.BackOff(remote.Addr())
	}
	e.manager.addFromPeer(scope.Of(remote.Addr()), handshake.Alternatives(answer))
	if err != nil {
		_ = conn.Close()
		return err
	}

	s := newLinkSlot(remote, e.trusts(remote.Addr()), answer)
	s.neighbour, s.released = pool.Neighbour{Addr: remote}, make(chan struct{})
	why := e.slots.reserve(s)
	if why != none {
		e.refused(why, remote)
		_ = client.New(conn, res).Send(wire.AppendBye(nil, wire.NewGUID(), uint16(reasons[why].code), reasons[why].text))
		_ = conn.Close()
		return errors.New(reasons[why].text)
	}
	lp := e.claimLoop()
	if err := lp.events.Adopt(conn.(*net.TCPConn), lp.newLink(s, &res, local)); err != nil {
		return err
	}
	select {
	case <-s.released:
		if s.evicted {
			return errEvicted
		}
	case <-e.ctx.Done():
	}
	return nil
}
