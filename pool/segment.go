package pool

import (
	"math"
	"math/bits"
)

const (
	groupSlots    = 7
	segmentGroups = 128
	segmentSlots  = segmentGroups * groupSlots
)

// segment is a hash table of fixed size. A look-up reads one word of tags, which
// are small enough to stay in the cache, and then only the slot that it wants.
type segment struct {
	slots  [segmentSlots]slot
	groups [segmentGroups]group
	oldest tick // no sighting here was made earlier
	used   int
	depth  uint8    // how many top bits its hashes share
	_      [47]byte // keeps the slots of the next segment within cache lines
}

// group has a byte for each of its slots: a tag from the hash, or 0 if the slot
// is empty. Its top byte counts the keys that found it full and are stored in a later group.
// A look-up can stop at a group where that count is 0.
type group uint64

const (
	passedOne group = 1 << 56
	// The count saturates: once it has reached passedMany, it is never changed.
	passedMany = 255 * passedOne
)

func tagOf(hash uint64) uint8 { return max(uint8(hash>>8), 2) }

// matches has the top bit set in each byte that equals tag. The lowest such bit
// is always right; a higher one may stand for another tag.
func (g group) matches(tag uint8) uint64 {
	const lows, highs = 0x0001010101010101, 0x0080808080808080
	x := uint64(g) ^ lows*uint64(tag)
	return (x - lows) &^ x & highs
}

func homeGroup(hash uint64) uint { return uint(hash % segmentGroups) }

// probe returns the group that a look-up tries at its n-th step. It comes to every
// group, and first to the eight whose tags share a cache line.
func probe(hash uint64, n uint) uint { return homeGroup(hash) ^ n%segmentGroups }

func (g *segment) slotAt(at uint, matches uint64) *slot {
	return &g.slots[at*groupSlots+uint(bits.TrailingZeros64(matches))/8]
}

// lastHash returns the end of the range of hashes that g holds, given one of them.
func (g *segment) lastHash(hash uint64) uint64 { return hash | math.MaxUint64>>g.depth }

// guess returns the slot that a look-up of hash will most likely read or fill,
// without reading any.
func (g *segment) guess(hash uint64) *slot {
	g = notNil(g)
	for n, tag := uint(0), tagOf(hash); ; n++ {
		at := probe(hash, n)
		if found := g.groups[at].matches(tag); found != 0 {
			return g.slotAt(at, found)
		}
		if g.groups[at] < passedOne || n == segmentGroups {
			return g.slotAt(at, g.groups[at].matches(0)|1<<(8*groupSlots-1))
		}
	}
}

// find returns the slot of k, or nil.
func (g *segment) find(k key, hash uint64) *slot {
	g = notNil(g)
	tag := tagOf(hash)
	for n := range uint(segmentGroups) {
		at := probe(hash, n)
		for found := g.groups[at].matches(tag); found != 0; found &= found - 1 {
			if s := g.slotAt(at, found); s.key() == k {
				return s
			}
		}
		if g.groups[at] < passedOne {
			break
		}
	}
	return nil
}

// claim returns an empty slot for hash, of which there must be one.
func (g *segment) claim(hash uint64) *slot {
	g = notNil(g)
	g.used++
	for n := uint(0); ; n++ {
		at := probe(hash, n)
		if empty := g.groups[at].matches(0); empty != 0 {
			g.groups[at] |= group(tagOf(hash)) << (bits.TrailingZeros64(empty) &^ 7)
			return g.slotAt(at, empty)
		}
		if g.groups[at] < passedMany {
			g.groups[at] += passedOne
		}
	}
}

// release empties s, which claim returned for hash.
func (g *segment) release(s *slot, hash uint64) {
	g.used--
	*s = slot{}
	for n := uint(0); ; n++ {
		at := probe(hash, n)
		for i := range uint(groupSlots) {
			if &g.slots[at*groupSlots+i] == s {
				g.groups[at] &^= 0xff << (8 * i)
				return
			}
		}
		if g.groups[at] < passedMany {
			g.groups[at] -= passedOne
		}
	}
}
