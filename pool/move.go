package pool

// change counts a peer under another hop or other traits, and moves its record
// to match. A peer that is not counted yet, or no longer, is at hop self.
func (p *Pool) change(s *slot, hop uint8, traits Traits) {
	k, oldHop, oldTraits := s.key(), s.hop, s.traits()
	p.counts[oldHop&maxHop][oldTraits]--
	p.counts[hop&maxHop][traits&allTraits]++
	s.hop, s.word = hop, uint64(k)|uint64(traits)<<keyBits
	reach := k.scope()
	from, to := bucketFor(reach, oldHop, uint8(oldTraits)), bucketFor(reach, hop, uint8(traits))
	if from == to || !k.listed() {
		return
	}
	if oldHop != self {
		p.removeRecord(from, s)
	}
	if hop != self {
		s.pos = p.buckets.add(to, k, hop, uint8(traits))
	}
}

// removeRecord fills the place of a record with the last one of its bucket.
func (p *Pool) removeRecord(id bucketID, s *slot) {
	b := p.buckets.at(id)
	if p.moved == chunkSize || s.pos >= b.size {
		p.applyMoves()
	}
	hole := b.record(s.pos)
	if hole.key() != s.key() {
		p.applyMoves()
		hole = b.record(s.pos)
	}
	b.size--
	if s.pos != b.size {
		last := le.Uint64(b.record(b.size)[:]) // its other bytes are always 0
		le.PutUint64(hole[:], last)
		p.moves[p.moved] = move{key(last) & keyIPv4Bits, s.pos}
		p.moved++
	}
	if b.size%pageRecords == 0 {
		p.buckets.trim(id)
	}
}

// move is a record's new position, which is not in its slot yet. Slots are
// updated a chunk at a time, so that their cache misses overlap, or as soon as
// one is found not to point at its own record.
type move struct {
	key key
	pos uint32
}

func (p *Pool) applyMoves() {
	var hashes [chunkSize]uint64
	for i, m := range p.moves[:p.moved] {
		hashes[i] = p.index.hash(m.key)
	}
	p.index.warm(hashes[:p.moved])
	for i, m := range p.moves[:p.moved] {
		p.index.find(m.key, hashes[i]).pos = m.pos
	}
	p.moved = 0
}

// recount counts a peer at the hop of its nearest sighting, or removes it if it
// has none. A removal moves other slots.
func (p *Pool) recount(s *slot, traits Traits) (removed bool) {
	if s.live != 0 {
		if s.owner != 0 {
			p.owners.move(s, s.nearest())
		}
		p.change(s, s.nearest(), traits)
		return false
	}
	p.owners.remove(s)
	p.change(s, self, 0)
	p.peers--
	if s.key()&keyIPv6 != 0 {
		delete(p.ipv6, s.key())
	}
	p.index.delete(s)
	return true
}
