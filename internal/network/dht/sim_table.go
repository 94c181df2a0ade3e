package dht

import (
	"cmp"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// tables works out any simulated node's routing table from the sorted IDs, at
// about 10 bytes a node. A node's number is its ID's rank. Each bucket holds a
// fixed random choice of the nodes that fit it, dead ones as readily as live ones.
type tables struct {
	seed uint64
	tops []uint64 // the first 64 bits of each ID, rising
	// firstWith[p] is the first node whose top, shifted right by shift, is p or more.
	firstWith []uint32
	shift     int
}

func newTables(nodes int, seed uint64) *tables {
	t := &tables{seed: mix(seed), tops: make([]uint64, nodes), shift: 64 - bits.Len(uint(nodes/4))}
	// Sorted uniform numbers are sums of exponential gaps, scaled by the sum of one more.
	gaps := func() *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }
	total, random := 0.0, gaps()
	for range nodes + 1 {
		total += random.ExpFloat64()
	}
	sum, previous, random := 0.0, uint64(0), gaps()
	for i := range t.tops {
		sum += random.ExpFloat64()
		t.tops[i] = max(uint64(sum/total*(1<<64)), previous+1)
		previous = t.tops[i]
		for uint64(len(t.firstWith)) <= t.tops[i]>>t.shift {
			t.firstWith = append(t.firstWith, uint32(i))
		}
	}
	return t
}

func (t *tables) id(node int) nodeID { return makeID(t.tops[node], mix(t.seed+uint64(node))) }

// firstFrom returns the first node whose top is at least the given one.
func (t *tables) firstFrom(top uint64) int {
	if top>>t.shift >= uint64(len(t.firstWith)) {
		return len(t.tops)
	}
	node := int(t.firstWith[top>>t.shift])
	for node < len(t.tops) && t.tops[node] < top {
		node++
	}
	return node
}

// appendBucket appends the nodes in the table of self that share exactly depth bits with it.
func (t *tables) appendBucket(nodes []int, self, depth int) []int {
	bit := uint64(1) << (63 - depth)
	low := (t.tops[self] ^ bit) &^ (bit - 1)
	first, end := t.firstFrom(low), len(t.tops)
	if low+bit != 0 {
		end = t.firstFrom(low + bit)
	}
	start, fitting := len(nodes), uint64(end-first)
	for draw := mix(t.seed ^ uint64(self)<<6 ^ uint64(depth)); len(nodes)-start < min(end-first, bucketSize); draw++ {
		if node := first + int(mix(draw)%fitting); !slices.Contains(nodes[start:], node) {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

// deepest returns the depth of the last bucket of self that is not empty.
func (t *tables) deepest(self int) int {
	depth := 0
	for _, other := range [...]int{self - 1, self + 1} {
		if other >= 0 && other < len(t.tops) {
			depth = max(depth, bits.LeadingZeros64(t.tops[self]^t.tops[other]))
		}
	}
	return depth
}

// closest returns the nodes in the table of self that lie closest to target, in buf.
func (t *tables) closest(buf []int, self int, target uint64) []int {
	deepest := t.deepest(self)
	depth := min(bits.LeadingZeros64(t.tops[self]^target), deepest)
	nodes := t.appendBucket(buf[:0], self, depth)
	if len(nodes) == bucketSize {
		return nodes
	}
	for deeper := depth + 1; deeper <= deepest; deeper++ {
		nodes = t.appendBucket(nodes, self, deeper)
	}
	for wider := depth - 1; wider >= 0 && len(nodes) < bucketSize; wider-- {
		nodes = t.appendBucket(nodes, self, wider)
	}
	slices.SortFunc(nodes, func(a, b int) int { return cmp.Compare(t.tops[a]^target, t.tops[b]^target) })
	return nodes[:min(len(nodes), bucketSize)]
}
