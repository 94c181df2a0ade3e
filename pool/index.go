package pool

import (
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/horizond/horizond/pool/internal/offheap"
)

const (
	segmentSlots = 1024
	groupSlots   = 4 // two cache lines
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
	changes  uint64 // counts inserts and deletes
	sink     uint64 // keeps the compiler from dropping loads that only warm the cache
}

type segment struct {
	slots  [segmentSlots]slot
	oldest tick // no sighting here was made earlier
	used   int
	depth  uint8     // how many top bits its hashes share
	_      [111]byte // keeps the groups of the next segment aligned
}

func (x *index) init() {
	x.seed, x.shift = rand.Uint64(), 63
	x.segments = offheap.NewSlab[segment]()
	only := x.newSegment(0, 0)
	x.dir = []*segment{only, only}
}

func (x *index) newSegment(depth uint8, oldest tick) *segment {
	g := x.segments.New()
	clear(g.slots[:])
	g.depth, g.oldest, g.used = depth, oldest, 0
	return g
}

// hash mixes a secret into the key, so that peers cannot choose keys that collide.
func (x *index) hash(k key) uint64 { return xxhash8(uint64(k) ^ x.seed) }

// xxhash8 is xxhash.Sum64 of eight little-endian bytes, in a form that inlines.
func xxhash8(v uint64) uint64 {
	const (
		prime1 = 0x9e3779b185ebca87
		prime2 = 0xc2b2ae3d27d4eb4f
		prime3 = 0x165667b19e3779f9
		prime4 = 0x85ebca77c2b2ae63
		prime5 = 0x27d4eb2f165667c5
	)
	v = bits.RotateLeft64(bits.RotateLeft64(v*prime2, 31)*prime1^(prime5+8), 27)*prime1 + prime4
	v = (v ^ v>>33) * prime2
	v = (v ^ v>>29) * prime3
	return v ^ v>>32
}

func (x *index) segmentOf(hash uint64) *segment { return notNil(x.dir[hash>>(x.shift&63)]) }

// lastHash returns the end of the range of hashes that g holds, given one of them.
func (g *segment) lastHash(hash uint64) uint64 { return hash | math.MaxUint64>>g.depth }

// probeStart returns the slot at which the probe for a hash starts.
func probeStart(hash uint64) uint64 { return hash % segmentSlots &^ (groupSlots - 1) }

func (x *index) groupOf(hash uint64) *[groupSlots]slot {
	return (*[groupSlots]slot)(x.segmentOf(hash).slots[probeStart(hash):])
}

// warm brings the first groups for hashes into the cache. A loop that only loads
// keeps many misses under way at once. Prefetch instructions would do too, but
// are dropped when they come this fast.
func (x *index) warm(hashes []uint64) {
	var sum uint64
	for _, hash := range hashes {
		group := x.groupOf(hash)
		sum += group[0].word + group[groupSlots/2].word
	}
	x.sink = sum
}

// probe returns the slot of k, or else the empty one where k belongs.
func (g *segment) probe(k key, hash uint64) *slot {
	for i := probeStart(hash); ; i++ {
		if s := &g.slots[i%segmentSlots]; s.key() == k || s.word == 0 {
			return s
		}
	}
}

// find returns the slot of k, or nil. It picks from the first group without a
// branch: a mispredicted one would wait for memory, and discard the work that
// was overlapping with the wait.
func (x *index) find(k key, hash uint64) *slot {
	group := x.groupOf(hash)
	i := is(group[1].key() == k) + 2*is(group[2].key() == k) + 3*is(group[3].key() == k)
	if s := &group[i%groupSlots]; s.key() == k {
		return s
	}
	if s := x.segmentOf(hash).probe(k, hash); s.word != 0 {
		return s
	}
	return nil
}

func is(condition bool) (n uint) {
	if condition {
		n = 1
	}
	return n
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
	x.changes++
	return s
}

// delete empties s and shifts later slots back, so probes need no tombstones.
func (x *index) delete(s *slot) {
	hash := x.hash(s.key())
	g := x.segmentOf(hash)
	hole := probeStart(hash)
	for &g.slots[hole%segmentSlots] != s {
		hole++
	}
	for i := hole + 1; g.slots[i%segmentSlots].word != 0; i++ {
		next := &g.slots[i%segmentSlots]
		if displaced := (i - probeStart(x.hash(next.key()))) % segmentSlots; displaced >= i-hole {
			g.slots[hole%segmentSlots], hole = *next, i
		}
	}
	g.slots[hole%segmentSlots] = slot{}
	g.used--
	x.changes++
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
	x.moveSlots(old)
}

// shrink merges the segment of hash with its sibling while both are nearly empty.
func (x *index) shrink(hash uint64) {
	for g := x.segmentOf(hash); g.depth > 0; g = x.segmentOf(hash) {
		sibling := x.segmentOf(hash ^ 1<<(64-g.depth))
		if sibling.depth != g.depth || sibling.used+g.used >= mergeBelow {
			return
		}
		x.install(x.newSegment(g.depth-1, min(g.oldest, sibling.oldest)), hash)
		x.moveSlots(g)
		x.moveSlots(sibling)
	}
}

// install makes g the segment for the range of hashes that holds hash.
func (x *index) install(g *segment, hash uint64) {
	first := hash &^ (math.MaxUint64 >> g.depth)
	for i := first >> x.shift; i <= g.lastHash(hash)>>x.shift; i++ {
		x.dir[i] = g
	}
}

// moveSlots moves the slots of a segment that has been replaced, and frees it.
func (x *index) moveSlots(old *segment) {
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
