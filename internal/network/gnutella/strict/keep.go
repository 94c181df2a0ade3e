package strict

import (
	"slices"
	"time"

	"github.com/horizond/horizond/wire"
)

// What gtk-gnutella's nodes.c asks of a link that it keeps.
const (
	supportedWithin = 50 // messages

	hopsFlowPeriod = 5 * time.Minute // two in a row are judged together

	ultrapeerGrace = 10 * time.Minute
	leafGrace      = 5 * time.Minute
)

// socketGrace is the real time that an answer may still be on its way when a
// fake clock has run ahead of the sockets.
const socketGrace = time.Second

// check applies gtk-gnutella's timed rules.
func (l *link) check(now time.Time) {
	l.sendHSEP(now)
	l.checkAlive(now)
	l.checkHopsFlow(now)
	if !now.Before(l.nextNewcomer) {
		l.nextNewcomer = now.Add(l.newcomerEvery())
		if !l.IsLeaf() && l.isUseless(now) {
			l.bye(202, "Making room for another node")
		}
	}
}

// newcomerEvery returns how often the node is full when another wants a slot:
// from every minute to every 20.
func (n node) newcomerEvery() time.Duration {
	return time.Duration(1+20*n.Chance("newcomers")) * time.Minute
}

// isUseless reports whether the link would be closed to make room.
func (l *link) isUseless(now time.Time) bool {
	age := now.Sub(l.opened)
	switch {
	case l.omitsSupported:
		return true
	case l.leaf:
		return age >= leafGrace && (l.sharesNothing || l.table.isEmpty()) || l.hopsFlow.lowFor(now) >= leafGrace
	case !l.conn.Deflate:
		return true
	}
	return age >= ultrapeerGrace && (!l.conn.Inflate || l.table.isIdle())
}

// keepAlive holds the pings that test a silent link.
type keepAlive struct {
	lastReceived time.Time
	pings        throttle
	unanswered   []wire.GUID // oldest first
}

// answered also forgets the pings before the one that was answered.
func (k *keepAlive) answered(guid wire.GUID) {
	k.unanswered = k.unanswered[slices.Index(k.unanswered, guid)+1:]
}

func (l *link) checkAlive(now time.Time) {
	period, limit := 20*time.Second, 6
	if l.leaf || l.IsLeaf() {
		period, limit = 2*time.Minute, 4
	}
	k := &l.keepAlive
	if now.Sub(k.lastReceived) < period || !k.pings.allow(now, period) {
		return
	}
	if len(k.unanswered) < limit {
		guid := wire.NewGUID()
		k.unanswered = append(k.unanswered, guid)
		l.out = wire.AppendPing(l.out, guid, 1, nil)
		return
	}
	select {
	case f := <-l.frames:
		l.handle(f)
	case <-time.After(socketGrace):
		l.offended(unansweredPings)
		l.bye(406, "No reply to alive pings")
	}
}

// hopsFlow measures for how long the other side asks for too few searches.
type hopsFlow struct {
	low                    bool
	since                  time.Time // of the present value of low
	periodStart            time.Time
	thisPeriod, lastPeriod time.Duration // time spent low, not counting since `since`
}

func (h *hopsFlow) set(low bool, now time.Time) {
	if low != h.low {
		h.thisPeriod += h.lowInPeriod(now)
		h.low, h.since = low, now
	}
}

func (h *hopsFlow) lowFor(now time.Time) time.Duration {
	if !h.low {
		return 0
	}
	return now.Sub(h.since)
}

func (h *hopsFlow) lowInPeriod(now time.Time) time.Duration {
	return min(h.lowFor(now), now.Sub(h.periodStart))
}

// endPeriod returns the share of the last two periods that was spent low.
func (h *hopsFlow) endPeriod(now time.Time) float64 {
	spent := min(h.thisPeriod+h.lowInPeriod(now), hopsFlowPeriod)
	share := float64(h.lastPeriod+spent) / float64(2*hopsFlowPeriod)
	h.periodStart, h.thisPeriod, h.lastPeriod = now, 0, spent
	return share
}

func (l *link) leastHopsFlow() uint8 {
	if l.leaf {
		return 2
	}
	return 4
}

func (l *link) checkHopsFlow(now time.Time) {
	if l.leaf || now.Sub(l.hopsFlow.periodStart) < hopsFlowPeriod {
		return
	}
	allowed := 0.70
	if l.IsLeaf() {
		allowed = 0.95
	}
	if l.hopsFlow.endPeriod(now) > allowed {
		l.offended(lowHopsFlow)
		l.bye(405, "Remotely flow-controlled too often")
	}
}
