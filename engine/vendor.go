package engine

import (
	"github.com/horizond/horizond/wire"
)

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

// onHorizonPings encodes one answer, since the others differ only in the GUID.
func (lp *loop) onHorizonPings(l *link, b batch) {
	if lp.engine.cfg.Leaf {
		lp.drops[dropUnknownVendor] += uint64(b.len())
		return
	}
	ttl, err := wire.ParseHorizonPing(b.body(0))
	n := lp.allowRequests(l, b, err, true)
	if n == 0 {
		return
	}
	start := len(lp.out)
	out := wire.AppendHorizonPong(lp.out, b.guid(0), lp.horizon, ttl)
	size := len(out) - start
	for end := start + n*size; len(out) < end; {
		out = append(out, out[start:min(len(out), start+end-len(out))]...)
	}
	for i := 1; i < n; i++ {
		*(*wire.GUID)(out[start+i*size:]) = b.guid(i)
	}
	lp.sendMany(l, kindHorizonPong, n, out)
}

// onHorizonPongs only stores the pong: a report replaces the one before it, so of
// those in one read, applyReport needs to apply only the last.
func (lp *loop) onHorizonPongs(l *link, b batch) {
	switch pong, err := wire.ParseHorizonPong(b.body(b.len() - 1)); {
	case err != nil:
		lp.drops[dropMalformed] += uint64(b.len())
	case l.leaf:
		lp.drops[dropFromLeaf] += uint64(b.len())
	default:
		lp.report, lp.reported = pong, true
	}
}

func (lp *loop) applyReport(l *link) {
	if lp.reported && !l.closed {
		lp.shard.Replace(&l.report, lp.report, lp.now)
		if !l.report.Credible() {
			lp.drops[dropIncredible]++
		}
	}
	lp.reported = false
}
