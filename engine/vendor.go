package engine

import (
	"github.com/horizond/horizond/wire"
)

// leafUltraPong is what leaves are sent unasked.
var leafUltraPong = wire.UltraPing{Max: 20}

// sendOpening greets a new link.
func (lp *loop) sendOpening(l *link) {
	e := lp.engine
	lp.sendPing(l)
	if l.vendor {
		lp.send(l, kindSupported, wire.AppendSupported(lp.out, wire.NewGUID(), e.handlers.supported()))
		lp.send(l, kindHopsFlow, wire.AppendHopsFlow(lp.out, wire.NewGUID(), e.cfg.HopsFlow))
	}
	lp.sendHorizonPing(l)
	l.nextPing = e.now() + e.cfg.PingEvery
}

// sendRound is what a link gets every PingEvery.
func (lp *loop) sendRound(l *link) {
	lp.sendPing(l)
	lp.sendHorizonPing(l)
	if l.leaf && l.mayUltra && l.accepts.has(kindUltraPong) {
		lp.sendUltraPong(l, wire.NewGUID(), leafUltraPong)
	}
	l.nextPing = lp.now + lp.engine.cfg.PingEvery
}

func (lp *loop) onSupported(l *link, _ wire.Frame, body []byte) reason {
	list, err := wire.ParseSupported(body)
	if err != nil {
		return dropMalformed
	}
	if !l.vendor {
		return none
	}
	l.accepts, l.listed = 0, true
	for k := firstVendorKind; k < kindCount; k++ {
		if list.Has(kinds[k].vendor) {
			l.accepts |= 1 << k
		}
	}
	return none
}

func (lp *loop) onHopsFlow(l *link, _ wire.Frame, body []byte) reason {
	maxHops, err := wire.ParseHopsFlow(body)
	if err != nil {
		return dropMalformed
	}
	if l.hopsFlow == nil {
		l.hopsFlow = new(uint8)
	}
	*l.hopsFlow = maxHops
	return none
}

func (lp *loop) sendHorizonPing(l *link) {
	if !l.leaf && l.accepts.has(kindHorizonPing) {
		lp.send(l, kindHorizonPing, wire.AppendHorizonPing(lp.out, wire.NewGUID(), uint8(lp.engine.cfg.TTL)))
	}
}

func (lp *loop) onHorizonPing(l *link, f wire.Frame, body []byte) reason {
	ttl, err := wire.ParseHorizonPing(body)
	switch {
	case err != nil:
		return dropMalformed
	case !l.vendor:
		return dropUnannounced
	case !l.mayRequest():
		return dropRate
	}
	lp.send(l, kindHorizonPong, wire.AppendHorizonPong(lp.out, f.GUID(), lp.horizon, ttl))
	return none
}

// onHorizonPong only takes note: a report replaces the one before it, so of
// those in one read, settleReport needs to apply only the last.
func (lp *loop) onHorizonPong(l *link, _ wire.Frame, body []byte) reason {
	pong, err := wire.ParseHorizonPong(body)
	switch {
	case err != nil:
		return dropMalformed
	case l.leaf:
		return dropFromLeaf
	}
	lp.report, lp.reported = pong, true
	return none
}

func (lp *loop) settleReport(l *link) {
	if lp.reported && !l.closed {
		if lp.shard.Replace(&l.report, lp.report, lp.now); !l.report.Credible() {
			lp.drops[dropIncredible]++
		}
	}
	lp.reported = false
}

func (lp *loop) onUltraPing(l *link, f wire.Frame, body []byte) reason {
	ping, err := wire.ParseUltraPing(body)
	switch {
	case err != nil:
		return dropMalformed
	case !l.vendor:
		return dropUnannounced
	case !l.mayUltra:
		return dropUnauthenticated
	case !l.mayRequest():
		return dropRate
	}
	lp.sendUltraPong(l, f.GUID(), ping)
	return none
}

// anticipate tells the pool of the next Ultra Pings in data, and returns how many.
func (lp *loop) anticipate(l *link, data []byte) int {
	var pings [32]wire.UltraPing
	n := 0
	for f, err := wire.NextFrame(data); err == nil && n < len(pings); f, err = wire.NextFrame(data) {
		if t, body, _ := wire.ParseVendor(f); t == wire.VendorUltraPing {
			pings[n], _ = wire.ParseUltraPing(body) // a bad one loads what nobody reads
			n++
		}
		data = data[len(f):]
	}
	lp.peers.Anticipate(l.source, pings[:n])
	return n
}

func (lp *loop) sendUltraPong(l *link, guid wire.GUID, ping wire.UltraPing) {
	out := lp.peers.AppendMatches(wire.BeginUltraPong(lp.out, guid), l.source, ping)
	wire.EndUltraPong(out[len(lp.out):])
	lp.send(l, kindUltraPong, out)
}

func (lp *loop) onUltraPong(l *link, _ wire.Frame, body []byte) reason {
	pong, err := wire.ParseUltraPong(body)
	switch {
	case err != nil:
		return dropMalformed
	case !l.mayUltra:
		return dropUnauthenticated
	}
	lp.peers.AddUltraPong(l.source, pong)
	return none
}
