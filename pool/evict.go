package pool

// searchSegments bounds the search for the stalest peer. It covers a small pool
// whole, and a random sample of some thousands of peers in a large one.
const searchSegments = 8

// makeRoom reports whether one more peer fits, and counts it if so. In a full pool it evicts
// the stalest peer that src may displace. hash says where to start looking.
func (sh *shard) makeRoom(src *Source, hash uint64) bool {
	p := sh.pool
	if p.peers.Add(1) <= int64(p.maxPeers) {
		return true
	}
	sh.refused.Full++
	sh.shortUntil = sh.now + lifetimeTicks + 1
	defer p.peers.Add(-1) // either a peer is evicted, or the new one is refused
	if sh.now < tick(src.nextSearch.Load()) {
		return false
	}
	found := sh.stalest(src, hash)
	if found == nil {
		src.nextSearch.Store(int64(sh.now + 1)) // so that a flood costs one failed search a tick
		return false
	}
	src.lastEvicted.Store(int64(sh.lastSeen(found)))
	was := found.hop()
	found.live = 0
	sh.remove(found, was)
	return true
}

// stalest returns the least recently seen peer that src may displace, or nil. It stops early
// at a peer as stale as the last one evicted, which makes most searches short.
func (sh *shard) stalest(src *Source, hash uint64) (found *slot) {
	seen, offset := sh.now+1, hash%segmentSlots
	lastEvicted := tick(src.lastEvicted.Load())
	for searched, first := 0, sh.index.segmentOf(hash); searched < searchSegments; {
		g := sh.index.segmentOf(hash)
		if g == first && searched > 0 {
			break
		}
		if g.used > 0 || g == first { // do not count the empty ranges that belong to other shards
			searched++
		}
		for i := range uint64(segmentSlots) {
			s := &g.slots[(offset+i)%segmentSlots]
			if s.live == 0 || s.live&linked != 0 || src.quota != 0 && !src.owns(s) {
				continue
			}
			if at := sh.lastSeen(s); at <= lastEvicted {
				return s
			} else if at < seen {
				found, seen = s, at
			}
		}
		hash = g.lastHash(hash) + 1
	}
	return found
}
