package pool

import (
	"math/bits"

	"github.com/horizond/horizond/pool/internal/prefetch"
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

// lead is how many sightings lie between one step of applyTo and the next: enough
// for memory to answer.
const lead = 8

// guesses holds the likely slots of the sightings that are between two steps.
type guesses [4 * lead]*slot

func (g *guesses) of(i uint) **slot { return &g[i%uint(len(g))] }

// forget must follow each rebuilding of the index, which frees slots.
func (g *guesses) forget() {
	for i := range g {
		g[i] = &noSlot
	}
}

var noSlot slot

// applyTo takes each sighting through four steps. In a large pool it misses the
// cache for its tags, then for its slot, and then for its record. So each of
// those is asked for while earlier sightings are being applied.
func (h *Handle) applyTo(sh *shard, queue []sighting) {
	var (
		nextTags   *group
		nextSlot   *slot
		nextRecord *record
	)
	x, n, rebuilt := &sh.index, uint(len(queue)), sh.index.rebuilt
	for step := range n + 3*lead {
		if step < n {
			hash := queue[step].hash
			nextTags = &x.segmentOf(hash).groups[homeGroup(hash)]
		}
		if i := step - lead; i < n {
			nextSlot = x.segmentOf(queue[i].hash).guess(queue[i].hash)
			*h.guesses.of(i) = nextSlot
		}
		if i := step - 2*lead; i < n {
			if s := *h.guesses.of(i); s.traits()&queue[i].known != queue[i].traits {
				nextRecord = sh.recordOf(s)
			}
		}
		prefetch.Three(nextTags, nextSlot, nextRecord)
		if i := step - 3*lead; i < n {
			h.applyOne(sh, &queue[i], x.confirm(*h.guesses.of(i), queue[i].key, queue[i].hash))
		}
		if x.rebuilt != rebuilt {
			rebuilt = x.rebuilt
			h.guesses.forget()
		}
	}
}

// recordOf may be given any slot, and returns nil if that has no record.
func (sh *shard) recordOf(s *slot) *record {
	b := sh.buckets.at(bucketFor(s.key().scope(), s.hop(), uint8(s.traits())))
	if s.pos >= b.size {
		return nil
	}
	return b.record(s.pos)
}

func (h *Handle) applyOne(sh *shard, in *sighting, s *slot) {
	switch {
	case s == nil:
		h.insert(sh, in)
		return
	case s.live == 0: // this node's own address
		return
	case s.owner != 0 && s.owner != h.source.owner:
		sh.owners.remove(s, s.hop())
	}
	if in.hasLibrary {
		s.library = in.library
	}
	was, traits := s.hop(), s.traits()&^in.known|in.traits
	sh.sight(s, in.hop)
	if traits != s.traits() || in.hop < was {
		sh.change(s, was, traits)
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
	sh.owners.add(s, h.source.owner, h.source.remote)
}
