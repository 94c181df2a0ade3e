package pool

import "slices"

// change counts a peer that was at hop was under its present hop and new traits,
// and moves its record to match. One that is not counted is at hop self.
func (sh *shard) change(s *slot, was uint8, traits Traits) { sh.changeTo(s, was, s.hop(), traits) }

// changeTo is change, for a caller that knows the present hop.
func (sh *shard) changeTo(s *slot, was, hop uint8, traits Traits) {
	k, oldTraits := s.key(), s.traits()
	sh.counts[oldTraits][was&maxHop]--
	sh.counts[traits&allTraits][hop&maxHop]++
	s.word = uint64(k) | uint64(traits)<<keyBits
	if hop != was && s.owner != noOwner {
		sh.owners.move(s.owner, was, hop)
	}
	reach := k.scope()
	from, to := bucketFor(reach, was, uint8(oldTraits)), bucketFor(reach, hop, uint8(traits))
	if from == to || !k.listed() {
		return
	}
	if was != self {
		sh.buckets.remove(from, s.pos)
	}
	if hop != self {
		s.pos = sh.buckets.add(to, uint64(k)|uint64(hop)<<48|uint64(traits)<<56)
	}
}

// recount follows the loss of a link or of sightings. It removes a peer that has
// nothing left.
func (sh *shard) recount(s *slot, was uint8, traits Traits) {
	if s.live != 0 {
		sh.change(s, was, traits)
		return
	}
	sh.remove(s, was)
	sh.pool.peers.Add(-1)
}

// remove takes a peer that is no longer live out of the shard.
func (sh *shard) remove(s *slot, was uint8) {
	sh.owners.remove(s, was)
	sh.change(s, was, 0)
	if s.key()&keyIPv6 != 0 {
		delete(sh.ipv6, s.key())
	}
	if len(sh.moreStamps) > 0 {
		delete(sh.moreStamps, s.key())
	}
	sh.index.delete(s)
}

// move is a record's new position, which is not in its slot yet.
type move struct {
	key key
	pos uint32
}

// closeHoles makes the buckets dense, and tells the slots of the records that it moved.
func (sh *shard) closeHoles() {
	sh.moves = sh.buckets.closeHoles(sh.moves[:0])
	b := &sh.lookups[0]
	for moves := range slices.Chunk(sh.moves, batchSize) {
		for i, m := range moves {
			b.hashes[i] = sh.pool.hash(m.key)
		}
		b.prefetchTags(&sh.index, len(moves))
		b.prefetchSlots(&sh.index, len(moves))
		for i, m := range moves {
			b.find(&sh.index, i, m.key).pos = m.pos
		}
	}
}
