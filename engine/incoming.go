package engine

import (
	"container/list"
	"errors"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/wire"
)

const (
	acceptRetry     = 10 * time.Millisecond
	refusalTimeout  = 100 * time.Millisecond
	maxAlternatives = 10
	maxCrawlerList  = 1000
)

func (e *Engine) accept() {
	for {
		conn, err := e.listener.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			for c := e.pending.takeOldest(); c != nil; c = e.pending.takeOldest() {
				_ = c.conn.Close()
			}
			return
		}
		if err != nil {
			// Out of descriptors. Connections wait in the kernel's queue meanwhile.
			e.drops[refuseNoDescriptor].Add(1)
			e.warnings[refuseNoDescriptor].Do(func() { e.log.Warn("cannot accept links for now", "error", err) })
			e.evict(e.pending.takeOldest())
			time.Sleep(acceptRetry)
			continue
		}
		c := &pendingConn{conn: conn, remote: e.mapAddr(addrOf(conn.RemoteAddr()))}
		c.trusted = e.trusts(c.remote.Addr())
		e.evict(e.pending.add(c, e.slots.size()))
		e.tasks.Go(func() { e.serveHandshake(c) })
	}
}

// pendingConn is an incoming connection that has not finished its handshake.
type pendingConn struct {
	conn    net.Conn
	remote  netip.AddrPort
	trusted bool
	element *list.Element // in pendingHandshakes; nil once removed

	// One of these is set once its request has been read.
	slot    *linkSlot
	refusal *handshake.Refusal
}

func (c *pendingConn) isCrawler() bool {
	if c.refusal == nil {
		return false
	}
	code, _ := c.refusal.Status()
	return code == handshake.StatusOK
}

func (e *Engine) evict(c *pendingConn) {
	if c != nil {
		e.reject(c, refuseHandshakes)
	}
}

func (e *Engine) reject(c *pendingConn, why reason) {
	e.refused(why, c.remote)
	if reasons[why].code != 0 {
		_ = c.conn.SetWriteDeadline(time.Now().Add(refusalTimeout))
		new(handshake.Options).Send(c.conn, handshake.Refuse(reasons[why].code, reasons[why].text))
	}
	_ = c.conn.Close()
}

func (e *Engine) serveHandshake(c *pendingConn) {
	limit := e.limitHandshake(c.conn)
	res, err := handshake.Accept(c.conn, e.options(c.conn, c.remote), func(request *wire.Handshake, o *handshake.Options) *handshake.Refusal {
		if handshake.IsLeaf(request) {
			o.Extra = basicHeaders // a leaf should not prefer a node that relays no searches
		}
		c.slot, c.refusal = e.decide(c, request)
		return c.refusal
	})
	if !limit.Stop() && err == nil {
		err = os.ErrDeadlineExceeded
	}
	if c.isCrawler() {
		// Closing on its unread acknowledgement would send a reset, and discard the lists.
		_ = c.conn.SetReadDeadline(time.Now().Add(refusalTimeout))
		_, _, _ = handshake.ReadStatus(c.conn, 0)
	}
	evicted := !e.pending.finish(c)
	if evicted || err != nil {
		e.slots.release(c.slot)
		if !evicted {
			e.failHandshake(c, err)
		}
		return
	}
	e.firewall.prove(overTCP, scope.Of(c.remote.Addr()), e.now())
	_ = e.join(c.conn, c.slot, &res) // counted there
}

// limitHandshake makes I/O on conn fail when time is up.
func (e *Engine) limitHandshake(conn net.Conn) clockwork.Timer {
	return e.clock.AfterFunc(handshakeTimeout, func() { _ = conn.SetDeadline(time.Unix(1, 0)) })
}

func (e *Engine) decide(c *pendingConn, request *wire.Handshake) (*linkSlot, *handshake.Refusal) {
	asker := scope.Of(c.remote.Addr())
	if _, crawler := request.Lookup("Crawler"); crawler {
		// A crawler is answered with the lists, and takes no slot.
		peers, leaves := e.slots.neighbours(asker, maxCrawlerList)
		return nil, handshake.Refuse(handshake.StatusOK, "OK", handshake.AddrsField("Peers", peers), handshake.AddrsField("Leaves", leaves))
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

func (e *Engine) failHandshake(c *pendingConn, err error) {
	defer c.conn.Close()
	var theirs *handshake.Refusal
	switch from := scope.Of(c.remote.Addr()); {
	case e.ctx.Err() != nil, c.refusal != nil: // decide has counted it
	case errors.Is(err, handshake.ErrConnectBack):
		e.firewall.prove(overTCP, from, e.now())
	case c.slot != nil && errors.As(err, &theirs): // in the third step
		e.manager.addFromPeer(from, handshake.Alternatives(&theirs.Handshake))
	case errors.Is(err, handshake.ErrSelf):
		e.refused(refuseSelf, c.remote)
	case errors.Is(err, wire.ErrTooLarge):
		e.refused(refuseHandshakeSize, c.remote)
	case errors.Is(err, os.ErrDeadlineExceeded):
		e.reject(c, refuseHandshakeTime)
	default:
		e.refused(refuseBadHandshake, c.remote)
	}
}
