package strict

import (
	"slices"
	"time"

	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/network/gnutella/udpcrawl"
	"github.com/horizond/horizond/wire"
)

// checkEvery is how often gtk-gnutella's timed rules are checked. They are all
// multiples of it.
const checkEvery = 10 * time.Second

// link is a node's side of an open link. Only run's goroutine touches it.
type link struct {
	node
	conn   *client.Conn
	leaf   bool // the other side is one
	opened time.Time
	frames chan wire.Frame // closed when reading fails
	out    []byte          // not yet sent
	ended  bool

	pings     throttle
	table     routeTable
	hopsFlow  hopsFlow
	keepAlive keepAlive
	hsep      hsepSender

	received        int
	awaitsSupported bool
	omitsSupported  bool
	sharesNothing   bool // as its own pong said
	nextNewcomer    time.Time
}

func newLink(n node, conn *client.Conn) *link {
	now := n.now()
	return &link{
		node: n, conn: conn, leaf: handshake.IsLeaf(&conn.Remote), opened: now, frames: make(chan wire.Frame),
		hopsFlow:        hopsFlow{periodStart: now},
		keepAlive:       keepAlive{lastReceived: now},
		awaitsSupported: conn.Remote.Get("Vendor-Message") != "",
		nextNewcomer:    now.Add(n.newcomerEvery()),
	}
}

func (l *link) run() {
	go l.read()
	defer func() {
		_ = l.conn.Close()
		for open := true; open; { // until read has returned
			_, open = <-l.frames
		}
	}()
	var checks <-chan time.Time
	if l.client == gtk {
		ticker := l.Clock().NewTicker(checkEvery)
		defer ticker.Stop()
		checks = ticker.Chan()
	}
	l.greet()
	for l.flush() && !l.ended {
		select {
		case f := <-l.frames:
			l.handle(f)
		case <-checks:
			l.check(l.now())
		}
	}
}

func (l *link) read() {
	defer close(l.frames)
	for {
		f, err := l.conn.Receive()
		if err != nil {
			return
		}
		l.frames <- slices.Clone(f)
	}
}

func (l *link) flush() bool {
	messages := l.out
	l.out = l.out[:0]
	return len(messages) == 0 || l.conn.Send(messages) == nil
}

func (l *link) bye(code uint16, text string) {
	if !l.ended {
		l.out, l.ended = wire.AppendBye(l.out, wire.NewGUID(), code, text), true
	}
}

func (l *link) greet() {
	if l.client == gtk && !l.leaf && !l.needsUltrapeers() {
		l.offended(stayedUltrapeer)
		l.bye(503, "Too many ultra connections")
		return
	}
	if l.awaitsSupported {
		l.out = wire.AppendSupported(l.out, wire.NewGUID(), []wire.VendorType{wire.VendorHopsFlow, udpcrawl.TypePing})
	}
	l.sendHSEP(l.opened)
}

// handle takes one message, or nil once reading has failed.
func (l *link) handle(f wire.Frame) {
	if f == nil {
		l.ended = true
		return
	}
	now := l.now()
	l.keepAlive.lastReceived = now
	switch {
	case f.Type() == wire.TypePing:
		l.answerPing(f, now)
	case f.Type() == wire.TypePong:
		l.readPong(f)
	case f.Type() == typeRouteTable:
		l.readRouteTable(f)
	case f.Type().IsVendor():
		l.readVendor(f, now)
	}
	l.received++
	if l.client == gtk && l.awaitsSupported && l.received > supportedWithin {
		l.awaitsSupported, l.omitsSupported = false, true
		l.offended(noSupportedList)
	}
}

func (l *link) readPong(f wire.Frame) {
	pong, err := wire.ParsePong(f.Payload())
	if err != nil || f.Hops() != 0 {
		return
	}
	l.sharesNothing = pong.Files == 0
	l.keepAlive.answered(f.GUID())
}

func (l *link) readVendor(f wire.Frame, now time.Time) {
	kind, body, err := wire.ParseVendor(f)
	if err != nil {
		return
	}
	switch kind {
	case wire.VendorSupported:
		l.awaitsSupported = false
	case wire.VendorHopsFlow:
		if value, err := wire.ParseHopsFlow(body); err == nil {
			l.hopsFlow.set(value < l.leastHopsFlow(), now)
		}
	}
}
