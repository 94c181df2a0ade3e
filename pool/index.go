package pool

import "math"

const (
	splitAbove = segmentSlots * 9 / 10
	mergeBelow = segmentSlots / 4
)

// index maps keys to slots by extendible hashing: the top bits of a hash pick a
// segment. It grows by splitting one segment, so no insert waits for the whole
// table to be rehashed.
//
// insert and shrink may move slots, so a *slot is valid only until then.
type index struct {
	pool    *Pool      // for its hash and its memory
	shift   uint8      // of a hash, to leave its place in dir
	dir     []*segment // a segment fills 1<<(depth of dir - its own depth) places
	rebuilt uint64     // counts the segments whose slots have moved
}

func (x *index) init(p *Pool) {
	x.pool, x.shift = p, 63
	only := x.newSegment(0, 0)
	x.dir = []*segment{only, only}
}

func (x *index) newSegment(depth uint8, oldest tick) *segment {
	g := x.pool.segments.New()
	*g = segment{}
	g.depth, g.oldest = depth, oldest
	return g
}

func (x *index) segmentOf(hash uint64) *segment { return notNil(x.dir[hash>>(x.shift&63)]) }

// find returns the slot of k, or nil.
func (x *index) find(k key, hash uint64) *slot { return x.segmentOf(hash).find(k, hash) }

// insert returns a blank slot for k, which must be absent.
func (x *index) insert(k key, hash uint64) *slot {
	for x.segmentOf(hash).used >= splitAbove {
		x.split(hash)
	}
	s := x.segmentOf(hash).claim(hash)
	s.word = uint64(k)
	return s
}

func (x *index) delete(s *slot) {
	hash := x.pool.hash(s.key())
	x.segmentOf(hash).release(s, hash)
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
			hash := x.pool.hash(s.key())
			*x.segmentOf(hash).claim(hash) = *s
		}
	}
	x.pool.segments.Free(old)
	x.rebuilt++
}
