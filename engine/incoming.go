package engine

import (
	"bytes"
	"container/list"
	"errors"
	"net/netip"
	"time"

	"github.com/horizond/horizond/engine/internal/eventloop"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/wire"
)

const (
	// crawlerLinger is how long a crawler is given to acknowledge its lists.
	crawlerLinger   = 100 * time.Millisecond
	maxAlternatives = 10
	maxCrawlerList  = 1000
)

// acceptor implements [eventloop.Acceptor].
type acceptor struct{ *Engine }

func (e acceptor) Ready() bool { return e.pending.closing.Load() < maxClosingHandshakes }

func (e acceptor) Accept(remote netip.AddrPort, local netip.Addr) (*eventloop.Loop, eventloop.Handler) {
	c := &pendingConn{loop: e.claimLoop(), remote: e.mapAddr(remote), local: local, deadline: e.now() + handshakeTimeout}
	c.trusted = e.trusts(c.remote.Addr())
	e.pending.add(c, e.slots.size()).reject(refuseHandshakes)
	return c.loop.events, c
}

func (e acceptor) AcceptFailed(err error) {
	e.drops[refuseNoDescriptor].Add(1)
	e.warnings[refuseNoDescriptor].Do(func() { e.log.Warn("cannot accept links for now", "error", err) })
	e.pending.evictOldest().reject(refuseHandshakes)
}

// expireHandshakes refuses the connections whose time is up.
func (e *Engine) expireHandshakes(now time.Duration) {
	for _, c := range e.pending.evictExpired(now) {
		c.reject(refuseHandshakeTime)
	}
}

// pendingConn is an incoming connection during its handshake, and its
// [eventloop.Handler] until a link takes over.
type pendingConn struct {
	loop     *loop
	remote   netip.AddrPort
	local    netip.Addr
	trusted  bool
	deadline time.Duration
	element  *list.Element // guarded by pendingHandshakes.mu; nil once evicted or finished

	// The rest belongs to the loop.
	conn      eventloop.Conn
	state     pendingState
	responder *handshake.Responder // nil until the first bytes come
	slot      *linkSlot            // reserved once the request is accepted
	refusal   *handshake.Refusal   // this node's
}

type pendingState uint8

const (
	shakingHands pendingState = iota
	lingering                 // a crawler has been answered
	closing                   // the outcome has been counted, or is about to be
	closed
)

func (c *pendingConn) Opened(conn eventloop.Conn) {
	c.conn = conn
	if c.state == closing { // it was evicted on its way to the loop
		conn.Close()
	}
}

func (c *pendingConn) Received(data []byte) {
	switch {
	case c.state == shakingHands:
		c.shakeHands(data)
	case c.state == lingering && bytes.HasSuffix(data, []byte("\r\n\r\n")) && c.conn.Unsent() == 0:
		c.conn.Close()
	}
}

func (c *pendingConn) shakeHands(data []byte) {
	e := c.loop.engine
	if c.responder == nil {
		c.responder = handshake.NewResponder(c.conn, e.options(c.remote, c.local), c.decide)
	}
	res, done, err := c.responder.Feed(data)
	switch {
	case !done, c.state == closed: // by a failed write
	case c.isCrawler():
		// Closing before its acknowledgement is read would send a reset, and discard the lists.
		c.state = lingering
		c.linger()
	case err != nil, e.ctx.Err() != nil:
		c.countFailure(err)
		c.state = closing
		c.conn.Close()
	case !e.pending.finish(c): // it has just been evicted, and its refusal is on the way
		c.state = closing
	default:
		e.firewall.prove(overTCP, scope.Of(c.remote.Addr()), e.now())
		l := c.loop.newLink(c.slot, &res, c.local)
		c.conn.SetHandler(l)
		l.Opened(c.conn)
	}
}

func (c *pendingConn) decide(request *wire.Handshake, o *handshake.Options) *handshake.Refusal {
	if handshake.IsLeaf(request) {
		o.Extra = basicHeaders // a leaf should not prefer a node that relays no searches
	}
	c.slot, c.refusal = c.loop.engine.admit(c, request)
	return c.refusal
}

// admit returns either a slot or a refusal.
func (e *Engine) admit(c *pendingConn, request *wire.Handshake) (*linkSlot, *handshake.Refusal) {
	asker := scope.Of(c.remote.Addr())
	if _, crawler := request.Lookup("Crawler"); crawler {
		// A crawler is answered with the lists, and takes no slot.
		peers, leaves := e.slots.neighbours(asker, maxCrawlerList)
		return nil, handshake.Refuse(handshake.StatusOK, "OK",
			handshake.AddrsField("Peers", peers), handshake.AddrsField("Leaves", leaves))
	}
	s := newLinkSlot(c.remote, c.trusted, request)
	why := e.slots.reserve(s)
	if why == none {
		return s, nil
	}
	e.refused(why, c.remote)
	refusal := handshake.Refuse(reasons[why].code, reasons[why].text)
	if others, _ := e.slots.neighbours(asker, maxAlternatives); len(others) > 0 {
		refusal.Fields = append(refusal.Fields, handshake.AddrsField("X-Try-Ultrapeers", others))
	}
	return nil, refusal
}

func (c *pendingConn) isCrawler() bool {
	if c.refusal == nil {
		return false
	}
	code, _ := c.refusal.Status()
	return code == handshake.StatusOK
}

// linger closes the connection soon after all is sent. The deadline bounds the wait.
func (c *pendingConn) linger() {
	time.AfterFunc(crawlerLinger, func() {
		c.loop.post(func() {
			if c.state == lingering && c.conn.Unsent() > 0 {
				c.linger()
			} else {
				c.conn.Close()
			}
		})
	})
}

// reject has the loop refuse and close a connection that has been evicted. It
// may be called from any goroutine, and does nothing for nil.
func (c *pendingConn) reject(why reason) {
	if c == nil {
		return
	}
	c.loop.post(func() {
		switch {
		case c.conn == nil:
			c.state = closing
		case c.state == lingering:
			c.conn.Close()
		case c.state != closed:
			c.state = closing
			c.loop.engine.refused(why, c.remote)
			new(handshake.Options).Send(c.conn, handshake.Refuse(reasons[why].code, reasons[why].text))
			c.conn.Close()
		}
	})
}

func (c *pendingConn) Closed(err error) {
	if c.state == shakingHands {
		c.countFailure(err)
	}
	c.state = closed
	c.loop.engine.slots.release(c.slot)
	c.release()
}

func (c *pendingConn) Failed(error) {
	c.loop.engine.refused(refuseNoDescriptor, c.remote)
	c.release()
}

func (c *pendingConn) release() {
	c.loop.load.Add(-1)
	c.loop.engine.pending.forget(c)
}

func (c *pendingConn) countFailure(err error) {
	e, from := c.loop.engine, scope.Of(c.remote.Addr())
	switch theirs, refused := errors.AsType[*handshake.Refusal](err); {
	case e.ctx.Err() != nil, c.refusal != nil: // admit has counted it
	case errors.Is(err, handshake.ErrConnectBack):
		e.firewall.prove(overTCP, from, e.now())
	case c.slot != nil && refused: // in the third step
		e.manager.addFromPeer(from, handshake.Alternatives(&theirs.Handshake))
	case errors.Is(err, handshake.ErrSelf):
		e.refused(refuseSelf, c.remote)
	case errors.Is(err, wire.ErrTooLarge):
		e.refused(refuseHandshakeSize, c.remote)
	default:
		e.refused(refuseBadHandshake, c.remote)
	}
}
