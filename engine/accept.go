package engine

import (
	"container/list"
	"errors"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/horizond/horizond/internal/netutil"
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
			return
		}
		if err != nil {
			// Out of descriptors. Connections wait in the kernel's queue meanwhile.
			e.drops[refuseNoDescriptor].Add(1)
			e.warnings[refuseNoDescriptor].Do(func() { e.log.Warn("cannot accept links for now", "error", err) })
			e.evict(e.lobby.takeOldest())
			time.Sleep(acceptRetry)
			continue
		}
		g := &guest{conn: conn, remote: e.disguise(addrOf(conn.RemoteAddr()))}
		g.trusted = e.trusts(g.remote.Addr())
		e.evict(e.lobby.enter(g, e.roster.size()))
		e.tasks.Go(func() { e.greet(g) })
	}
}

// guest is an incoming connection that has not finished its handshake.
type guest struct {
	conn    net.Conn
	remote  netip.AddrPort
	trusted bool
	place   *list.Element // in the lobby; nil once it has left or been evicted

	// One of these is set once its request has been read.
	seat    *seat
	refusal *handshake.Refusal
}

func (g *guest) isCrawler() bool {
	if g.refusal == nil {
		return false
	}
	code, _ := g.refusal.Status()
	return code == handshake.StatusOK
}

func (e *Engine) evict(g *guest) {
	if g != nil {
		e.turnAway(g, refuseHandshakes)
	}
}

func (e *Engine) turnAway(g *guest, why reason) {
	e.refused(why, g.remote)
	if reasons[why].code != 0 {
		_ = g.conn.SetWriteDeadline(time.Now().Add(refusalTimeout))
		new(handshake.Options).Send(g.conn, handshake.Refuse(reasons[why].code, reasons[why].text))
	}
	_ = g.conn.Close()
}

func (e *Engine) greet(g *guest) {
	stop := e.limitHandshake(g.conn)
	res, err := handshake.Accept(g.conn, e.options(g.conn, g.remote), func(request *wire.Handshake, _ *handshake.Options) *handshake.Refusal {
		g.seat, g.refusal = e.decide(g, request)
		return g.refusal
	})
	if !stop() && err == nil {
		err = os.ErrDeadlineExceeded
	}
	if g.isCrawler() {
		// Closing on its unread acknowledgement would reset its lists away.
		_ = g.conn.SetReadDeadline(time.Now().Add(refusalTimeout))
		_, _, _ = handshake.ReadStatus(g.conn, 0)
	}
	if evicted := !e.lobby.leave(g); evicted || err != nil {
		e.roster.release(g.seat)
		if !evicted {
			e.failHandshake(g, err)
		}
		return
	}
	e.firewall.prove(overTCP, scope.Of(g.remote.Addr()), e.now())
	_ = e.join(g.conn, g.seat, &res) // counted there
}

// limitHandshake makes I/O on conn fail when time is up or the engine closes.
// stop reports whether neither has happened.
func (e *Engine) limitHandshake(conn net.Conn) (stop func() bool) {
	timer := e.clock.AfterFunc(handshakeTimeout, func() { _ = conn.SetDeadline(time.Unix(1, 0)) })
	running := netutil.Interrupt(e.ctx, conn)
	return func() bool {
		inTime := timer.Stop()
		return running() && inTime
	}
}

func (e *Engine) decide(g *guest, request *wire.Handshake) (*seat, *handshake.Refusal) {
	asker := scope.Of(g.remote.Addr())
	if _, crawler := request.Lookup("Crawler"); crawler {
		// A crawler gets its lists, and never a slot.
		peers, leaves := e.roster.neighbours(asker, maxCrawlerList)
		return nil, handshake.Refuse(handshake.StatusOK, "OK", handshake.AddrsField("Peers", peers), handshake.AddrsField("Leaves", leaves))
	}
	s := newSeat(g.remote, g.trusted, request)
	why := e.roster.take(s, e.cfg.MaxLinks)
	if why == none {
		return s, nil
	}
	e.refused(why, g.remote)
	refusal := handshake.Refuse(reasons[why].code, reasons[why].text)
	if others, _ := e.roster.neighbours(asker, maxAlternatives); len(others) > 0 {
		refusal.Fields = append(refusal.Fields, handshake.AddrsField("X-Try-Ultrapeers", others))
	}
	return nil, refusal
}

func (e *Engine) failHandshake(g *guest, err error) {
	defer g.conn.Close()
	var theirs *handshake.Refusal
	switch from := scope.Of(g.remote.Addr()); {
	case e.ctx.Err() != nil, g.refusal != nil: // decide has counted it
	case errors.Is(err, handshake.ErrConnectBack):
		e.firewall.prove(overTCP, from, e.now())
	case g.seat != nil && errors.As(err, &theirs): // in the third step
		e.dialler.hear(from, handshake.Alternatives(&theirs.Handshake))
	case errors.Is(err, handshake.ErrSelf):
		e.refused(refuseSelf, g.remote)
	case errors.Is(err, wire.ErrTooLarge):
		e.refused(refuseHandshakeSize, g.remote)
	case errors.Is(err, os.ErrDeadlineExceeded):
		e.turnAway(g, refuseHandshakeTime)
	default:
		e.refused(refuseBadHandshake, g.remote)
	}
}

// options says how this node presents itself to remote.
func (e *Engine) options(conn net.Conn, remote netip.AddrPort) handshake.Options {
	return handshake.Options{
		Leaf:     e.cfg.Leaf,
		Listen:   e.self.shownTo(remote.Addr(), addrOf(conn.LocalAddr()).Addr()),
		RemoteIP: remote.Addr(),
		NodeID:   e.nodeID,
		Secret:   e.cfg.Secret,
		Deflate:  true,
		HSEP:     true,
		Extra:    []wire.HeaderField{{Name: "Pong-Caching", Value: "0.1"}},
	}
}
