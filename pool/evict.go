package pool

// searchSegments bounds the search for the stalest peer. It covers a small pool
// whole, and a random sample of some thousands of peers in a large one.
const searchSegments = 8

// evictIfFull reports whether one more peer fits, after evicting the stalest
// that src may displace if the pool is full. hash says where to start looking.
func (p *Pool) evictIfFull(src *Source, hash uint64) bool {
	if p.peers < p.maxPeers {
		return true
	}
	p.refused.Full++
	p.shortUntil = p.now + lifetimeTicks + 1
	if p.now < src.nextSearch {
		return false
	}
	found := p.stalest(src, hash)
	if found == nil {
		src.nextSearch = p.now + 1 // or a flood would pay for a whole search each time
		return false
	}
	src.lastEvicted = found.lastSeen(p.now)
	found.live = 0
	p.recount(found, 0)
	return true
}

// stalest stops early at a peer as stale as the last one evicted, which makes most
// searches short.
func (p *Pool) stalest(src *Source, hash uint64) (found *slot) {
	seen, offset := p.now+1, hash
	for range min(searchSegments, len(p.index.dir)) {
		g := p.index.segmentOf(hash)
		for i := range uint64(segmentSlots) {
			s := &g.slots[(offset+i)%segmentSlots]
			if s.live == 0 || s.live&linked != 0 || src.quota != 0 && s.owner != src.owner {
				continue
			}
			if at := s.lastSeen(p.now); at <= src.lastEvicted {
				return s
			} else if at < seen {
				found, seen = s, at
			}
		}
		hash = g.lastHash(hash) + 1
	}
	return found
}
