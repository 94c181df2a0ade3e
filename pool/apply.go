package pool

import (
	"math/bits"

	"github.com/horizond/horizond/internal/sys/prefetch"
)

// apply empties the queue into the pool.
func (h *Handle) apply() {
	p, queue := h.pool, h.queue
	h.queue = h.queue[:0]
	if h.refused != (Refused{}) {
		p.invalid.Add(h.refused.Invalid)
		p.outOfScope.Add(h.refused.OutOfScope)
		h.refused = Refused{}
	}
	if len(queue) > 0 && !h.applyUnspread(queue) {
		h.applyByShard(*p.shards.Load(), queue)
	}
	if len(h.ipv6) > 0 {
		clear(h.ipv6)
	}
}

// applyUnspread does nothing, and reports false, if the pool has several shards.
func (h *Handle) applyUnspread(queue []sighting) bool {
	p, set := h.pool, h.pool.shards.Load()
	if len(*set) > 1 {
		return false
	}
	only := (*set)[0]
	only.mu.Lock()
	defer only.unlock()
	if p.shards.Load() != set {
		return false
	}
	h.applyTo(only, queue)
	if p.wantedShards > 1 && p.peers.Load() > spreadAbove {
		p.spread(only)
	}
	return true
}

// applyByShard takes the shards that are free first, and so seldom waits for another loop.
func (h *Handle) applyByShard(set shardSet, queue []sighting) {
	var waiting uint
	for i := range queue {
		n := set.number(queue[i].hash)
		h.byShard[n] = append(h.byShard[n], queue[i])
		waiting |= 1 << n
	}
	for waiting != 0 {
		n := set.lockOne(waiting)
		waiting &^= 1 << n
		h.applyAndUnlock(set[n], h.byShard[n])
		h.byShard[n] = h.byShard[n][:0]
	}
}

// lockOne locks one of the shards whose bit is set, and returns its number.
func (set shardSet) lockOne(choices uint) (n int) {
	for ; choices != 0; choices &= choices - 1 {
		n = bits.TrailingZeros(choices)
		if set[n].mu.TryLock() {
			return n
		}
	}
	set[n].mu.Lock()
	return n
}

func (h *Handle) applyAndUnlock(sh *shard, queue []sighting) {
	defer sh.unlock()
	h.applyTo(sh, queue)
}

// applyTo is a pipeline of batches. A sighting misses the cache for its tags, then for
// its slot, and then for its record. So while one batch is applied, the records of the
// next are on their way from memory, as are the slots and the tags of the two after it.
func (h *Handle) applyTo(sh *shard, queue []sighting) {
	for n := -3; n*batchSize < len(queue); n++ {
		if sightings, b := batchOf(sh, queue, n+3); b != nil {
			for i := range sightings {
				b.hashes[i] = sightings[i].hash
			}
			b.prefetchTags(&sh.index, len(sightings))
		}
		if sightings, b := batchOf(sh, queue, n+2); b != nil {
			b.prefetchSlots(&sh.index, len(sightings))
		}
		if sightings, b := batchOf(sh, queue, n+1); b != nil && b.rebuilt == sh.index.rebuilt {
			sh.prefetchRecords(sightings, b)
		}
		sightings, b := batchOf(sh, queue, n)
		for i := range sightings {
			h.applyOne(sh, &sightings[i], b.find(&sh.index, i, sightings[i].key))
		}
	}
}

// prefetchRecords starts loading the records that are likely to leave their bucket.
func (sh *shard) prefetchRecords(sightings []sighting, b *lookups) {
	records := make([]*record, 0, batchSize)
	for i := range sightings {
		in, s := &sightings[i], b.slots[i]
		if s.traits()&in.known == in.traits {
			continue
		}
		if old := sh.buckets.at(bucketFor(s.key().scope(), s.hop(), uint8(s.traits()))); s.pos < old.size {
			records = append(records, old.record(s.pos))
		}
	}
	prefetch.Lines(records)
}

func (h *Handle) applyOne(sh *shard, in *sighting, s *slot) {
	switch {
	case s == nil:
		h.insert(sh, in)
		return
	case s.live == 0: // this node's own address
		return
	case s.owner != noOwner && s.owner != h.source.number():
		sh.owners.remove(s, s.hop())
	}
	if in.hasLibrary {
		s.library = in.library
	}
	was, traits := s.hop(), s.traits()&^in.known|in.traits
	sh.sight(s, in.hop)
	if traits != s.traits() || in.hop < was {
		sh.changeTo(s, was, min(was, in.hop), traits)
	}
}

func (h *Handle) insert(sh *shard, in *sighting) {
	if !sh.spendQuota(h.source) || !sh.makeRoom(h.source, in.hash) {
		return
	}
	s := sh.index.insert(in.key, in.hash)
	if in.key&keyIPv6 != 0 {
		sh.ipv6[in.key] = h.ipv6[in.key]
	}
	if in.hasLibrary {
		s.library = in.library
	}
	sh.sight(s, in.hop)
	sh.change(s, self, in.traits)
	sh.owners.add(s, h.pool.owners.numberOf(h.source))
}
