package engine

import (
	"time"

	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

const (
	// A client that caches pongs answers a ping of this TTL with its neighbours.
	neighbourTTL = 2
	// WireShare drops pings in a link's first 6 s, and gtk-gnutella those within
	// 3 s of the last, or 6 s without deflate.
	pingGap = 8 * time.Second
	// gtk-gnutella answers a leaf from its cache once in 60 s.
	leafPingGap = 65 * time.Second
)

// leafUltraPong is what leaves are sent unasked.
var leafUltraPong = wire.UltraPing{Max: 20}

// pingSchedule holds the times of a link's pings.
type pingSchedule struct {
	round      time.Duration // the next one
	neighbours time.Duration // the next ping of neighbourTTL, or 0
	allowed    time.Duration // before this, the peer would drop a ping of the full TTL
}

// sendOpening sends the first messages of a link.
func (lp *loop) sendOpening(l *link) {
	e := lp.engine
	lp.sendRoundPing(l, e.now())
	if l.vendor {
		lp.send(l, kindSupported, wire.AppendSupported(lp.out, wire.NewGUID(), e.supported))
		lp.send(l, kindHopsFlow, wire.AppendHopsFlow(lp.out, wire.NewGUID(), e.cfg.HopsFlow))
	}
	lp.sendHorizonPing(l)
	if l.takesRouteTable {
		lp.sendMany(l, kindOther, 2, wire.AppendEmptyRouteTable(lp.out, wire.NewGUID(), wire.NewGUID()))
	}
}

// sendDue sends a link its ping and Horizon Ping every PingEvery, and a ping of neighbourTTL after them.
func (lp *loop) sendDue(l *link) {
	switch {
	case l.pings.neighbours != 0 && lp.now >= l.pings.neighbours:
		l.pings.neighbours, l.pings.allowed = 0, max(l.pings.allowed, lp.now+pingGap)
		lp.sendPing(l, neighbourTTL)
	case lp.now >= l.pings.round:
		lp.sendRoundPing(l, lp.now)
		lp.sendHorizonPing(l)
		if l.leaf && l.mayUltra && l.accepts.has(kindUltraPong) {
			requests := []pool.Request{{GUID: wire.NewGUID(), Ping: leafUltraPong}}
			lp.send(l, kindUltraPong, lp.peers.AppendUltraPongs(lp.out, l.source, requests))
		}
	}
}

func (lp *loop) sendRoundPing(l *link, now time.Duration) {
	cfg := &lp.engine.cfg
	l.pings.round = now + cfg.PingEvery
	ttl := uint8(cfg.TTL)
	switch {
	case !l.cachesPongs || l.isHorizond():
	case !l.trusted && (now < l.pings.allowed || l.pings.neighbours != 0):
		ttl = 1 // always answered, so the link does not fall silent
	default:
		if l.asLeaf {
			l.pings.allowed = now + leafPingGap
		} else {
			l.pings.allowed = now + pingGap
		}
		lp.scheduleNeighbourPing(l, now)
	}
	lp.sendPing(l, ttl)
}

func (lp *loop) scheduleNeighbourPing(l *link, now time.Duration) {
	switch cfg := &lp.engine.cfg; {
	case l.leaf || cfg.TTL < neighbourTTL:
	case l.trusted:
		l.pings.neighbours = now + min(pingGap, cfg.PingEvery/2)
	default:
		l.pings.neighbours = now + pingGap
	}
}

func (lp *loop) sendPing(l *link, ttl uint8) {
	lp.send(l, kindPing, wire.AppendPing(lp.out, wire.NewGUID(), ttl, nil))
}

func (lp *loop) sendHorizonPing(l *link) {
	if !l.leaf && l.accepts.has(kindHorizonPing) {
		lp.send(l, kindHorizonPing, wire.AppendHorizonPing(lp.out, wire.NewGUID(), uint8(lp.engine.cfg.TTL)))
	}
}
