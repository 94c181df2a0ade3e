package pool

// change gives a peer new traits, and moves its count and its record from the hop was to its
// present hop. The hop self stands for a peer that was not counted before, or is no longer.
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

// recount is called after a peer has lost its link or some sightings. It removes the
// peer if it has neither left.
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

// move is the new position of a record, until that is stored in the peer's slot.
type move struct {
	key key
	pos uint32
}

// closeHoles makes the buckets dense, and updates the slots of the records that it moved.
func (sh *shard) closeHoles() {
	sh.moves = sh.buckets.closeHoles(sh.moves[:0])
	for n := -2; n*batchSize < len(sh.moves); n++ { // a pipeline, as in applyTo
		if moves, b := batchOf(sh, sh.moves, n+2); b != nil {
			for i, m := range moves {
				b.hashes[i] = sh.pool.hash(m.key)
			}
			b.prefetchTags(&sh.index, len(moves))
		}
		if moves, b := batchOf(sh, sh.moves, n+1); b != nil {
			b.prefetchSlots(&sh.index, len(moves))
		}
		moves, b := batchOf(sh, sh.moves, n)
		for i, m := range moves {
			b.find(&sh.index, i, m.key).pos = m.pos
		}
	}
}
