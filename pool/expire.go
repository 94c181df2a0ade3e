package pool

import "time"

// Expire moves the pool's clock to now, the time since the pool was made, and
// drops the sightings that have outlived their lifetime. The clock moves in
// 240ths of a lifetime, so a sighting may last that much longer.
//
// The lock is held for about a thousand peers at a time. After each such step
// Expire calls pause, if it is not nil, to let the caller spread the work.
// Calls must not overlap.
func (p *Pool) Expire(now time.Duration, pause func()) {
	for p.step(tick(now / p.tickSize)) {
		for hash, more := uint64(0), true; more; more = hash != 0 {
			var swept bool
			hash, swept = p.sweep(hash)
			if swept && pause != nil {
				pause()
			}
		}
	}
}

// step moves the clock toward target, by no more than the stamps can express.
func (p *Pool) step(target tick) (moved bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if target <= p.now {
		return false
	}
	if p.peers == 0 {
		p.now = target
	} else {
		p.now = min(target, p.now+maxStepTicks)
	}
	p.renewQuotas()
	return true
}

// sweep ages the segment that holds hash if anything there may be due, and
// returns the first hash of the next.
func (p *Pool) sweep(hash uint64) (next uint64, swept bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	g := p.index.segmentOf(hash)
	next = g.lastHash(hash) + 1
	if p.now-g.oldest <= lifetimeTicks {
		return next, false
	}
	g.oldest = p.now
	for i := 0; i < segmentSlots; {
		s := &g.slots[i]
		if live := s.live; live != 0 {
			g.oldest = min(g.oldest, s.age(p.now))
			if s.live != live && p.recount(s, s.traits()) {
				continue // another slot may have moved here
			}
		}
		i++
	}
	p.index.shrink(hash)
	return next, true
}
