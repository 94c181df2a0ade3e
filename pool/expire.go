package pool

import "time"

// Expire moves the pool's clock to now, the time since the pool was made, and
// drops the sightings that have outlived their lifetime. The clock moves in
// 240ths of a lifetime, so a sighting may last that much longer.
//
// A lock is held for some hundreds of peers at a time. After each such step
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

// step moves the clock toward target, but by at most maxStepTicks, so that no stamp
// wraps around before its sweep. It locks all shards, so that they share one time.
func (p *Pool) step(target tick) (moved bool) {
	first := p.lockShardOf(0)
	defer first.unlock()
	if target <= first.now {
		return false
	}
	set := *p.shards.Load()
	for _, sh := range set[1:] {
		sh.mu.Lock()
		defer sh.unlock()
	}
	if p.peers.Load() > 0 {
		target = min(target, first.now+maxStepTicks)
	}
	for _, sh := range set {
		sh.now = target
	}
	p.owners.reclaim(set)
	p.quotas.renew(target)
	return true
}

// sweep drops the expired sightings of the segment that holds hash, and returns the first
// hash of the next segment. swept is false if nothing there was old enough to look at.
func (p *Pool) sweep(hash uint64) (next uint64, swept bool) {
	sh := p.lockShardOf(hash)
	defer sh.unlock()
	g := sh.index.segmentOf(hash)
	next = min(g.lastHash(hash), p.shards.Load().lastHash(hash)) + 1
	if sh.now-g.oldest <= lifetimeTicks {
		return next, false
	}
	g.oldest = sh.now
	for i := range g.slots {
		s := &g.slots[i]
		if s.live == 0 {
			continue
		}
		live, was := s.live, s.hop()
		g.oldest = min(g.oldest, sh.age(s))
		if s.live != live {
			sh.recount(s, was, s.traits())
		}
	}
	sh.index.shrink(hash)
	return next, true
}
