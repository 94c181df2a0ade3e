package pool

import (
	"math"
	"math/rand/v2"

	"github.com/cespare/xxhash/v2"

	"github.com/horizond/horizond/internal/offheap"
)

const (
	segmentSlots = 1024
	splitAbove   = segmentSlots * 3 / 4
	mergeBelow   = segmentSlots / 4
)

// index maps keys to slots by extendible hashing: the top bits of a hash pick a
// segment, and the low bits start a linear probe within it. It grows by
// splitting one segment, so no insert waits for the whole table to be rehashed.
//
// insert, delete and shrink move slots, so a *slot is valid only until then.
type index struct {
	seed     uint64
	shift    uint8      // of a hash, to leave its place in dir
	dir      []*segment // a segment fills 1<<(depth of dir - its own depth) places
	segments *offheap.Slab[segment]
}

type segment struct {
	slots  [segmentSlots]slot
	oldest tick // no sighting here was made earlier
	used   int
	depth  uint8    // how many top bits its hashes share
	_      [47]byte // keeps the next segment's slots within cache lines
}

func (x *index) init() {
	x.seed, x.shift = rand.Uint64(), 64
	x.segments = offheap.NewSlab[segment]()
	x.dir = []*segment{x.newSegment(0, 0)}
}

func (x *index) newSegment(depth uint8, oldest tick) *segment {
	g := x.segments.New()
	clear(g.slots[:])
	g.depth, g.oldest, g.used = depth, oldest, 0
	return g
}

// hash mixes a secret into the key, so that peers cannot choose keys that collide.
func (x *index) hash(k key) uint64 {
	var b [8]byte
	le.PutUint64(b[:], uint64(k)^x.seed)
	return xxhash.Sum64(b[:])
}

func (x *index) segmentOf(hash uint64) *segment { return x.dir[hash>>x.shift] }

// lastHash returns the end of the range of hashes that g holds, given one of them.
func (g *segment) lastHash(hash uint64) uint64 { return hash | math.MaxUint64>>g.depth }

// probe returns the slot of k, or else the empty one where k belongs.
func (g *segment) probe(k key, hash uint64) *slot {
	for i := hash; ; i++ {
		if s := &g.slots[i%segmentSlots]; s.key() == k || s.word == 0 {
			return s
		}
	}
}

func (x *index) find(k key, hash uint64) *slot {
	if s := x.segmentOf(hash).probe(k, hash); s.word != 0 {
		return s
	}
	return nil
}

// insert returns a blank slot for k, which must be absent.
func (x *index) insert(k key, hash uint64) *slot {
	for x.segmentOf(hash).used >= splitAbove {
		x.split(hash)
	}
	g := x.segmentOf(hash)
	s := g.probe(k, hash)
	s.word = uint64(k)
	g.used++
	return s
}

// delete empties s and shifts later slots back, so probes need no tombstones.
func (x *index) delete(s *slot) {
	hash := x.hash(s.key())
	g := x.segmentOf(hash)
	hole := hash
	for &g.slots[hole%segmentSlots] != s {
		hole++
	}
	for i := hole + 1; g.slots[i%segmentSlots].word != 0; i++ {
		next := &g.slots[i%segmentSlots]
		if displaced := (i - x.hash(next.key())) % segmentSlots; displaced >= i-hole {
			g.slots[hole%segmentSlots], hole = *next, i
		}
	}
	g.slots[hole%segmentSlots] = slot{}
	g.used--
}

func (x *index) split(hash uint64) {
	old := x.segmentOf(hash)
	if old.depth == 64-x.shift {
		doubled := make([]*segment, 2*len(x.dir))
		for i := range doubled {
			doubled[i] = x.dir[i/2]
		}
		x.dir, x.shift = doubled, x.shift-1
	}
	x.install(x.newSegment(old.depth+1, old.oldest), hash)
	x.install(x.newSegment(old.depth+1, old.oldest), hash^1<<(63-old.depth))
	x.rehome(old)
}

// shrink merges the segment of hash with its sibling while both are nearly empty.
func (x *index) shrink(hash uint64) {
	for g := x.segmentOf(hash); g.depth > 0; g = x.segmentOf(hash) {
		sibling := x.segmentOf(hash ^ 1<<(64-g.depth))
		if sibling.depth != g.depth || sibling.used+g.used >= mergeBelow {
			return
		}
		x.install(x.newSegment(g.depth-1, min(g.oldest, sibling.oldest)), hash)
		x.rehome(g)
		x.rehome(sibling)
	}
}

// install makes g the segment for the range of hashes that holds hash.
func (x *index) install(g *segment, hash uint64) {
	first := hash &^ (math.MaxUint64 >> g.depth)
	for i := first >> x.shift; i <= g.lastHash(hash)>>x.shift; i++ {
		x.dir[i] = g
	}
}

// rehome moves the slots of a segment that has been replaced, and frees it.
func (x *index) rehome(old *segment) {
	for i := range old.slots {
		if s := &old.slots[i]; s.word != 0 {
			hash := x.hash(s.key())
			g := x.segmentOf(hash)
			*g.probe(s.key(), hash) = *s
			g.used++
		}
	}
	x.segments.Free(old)
}
