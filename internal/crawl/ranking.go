package crawl

import "math/bits"

// ranking is a queue for networks in which most addresses are dead, and lists tell which were heard of last. Each
// time that a node is named it gains a score, the more the fresher it is on that list, and high scores go first.
//
// Only the order within a list counts, not the times that it claims, so every list has the same weight.
type ranking struct {
	nodes []rank // by id
	// levels holds the nodes by the bit length of their score. One that rises leaves its old entry behind.
	levels  [33][]id
	waiting int
	total   int // that have ever waited
}

type rank struct {
	score uint32
	level uint8 // 0 until the node waits here
}

// credit notes that n stands at a place, from 0, on a list of the given length. The staler half of a list gains 1,
// and each halving from there four times as much, up to 256 for the freshest sixteenth.
func (r *ranking) credit(n id, place, length int) {
	const maxHalvings, maxScore = 4, 1 << 30
	if missing := int(n) + 1 - len(r.nodes); missing > 0 {
		r.nodes = append(r.nodes, make([]rank, missing)...)
	}
	halvings := min(bits.Len(uint(length/(place+1)))-1, maxHalvings)
	r.nodes[n].score = min(r.nodes[n].score+1<<(2*halvings), maxScore)
}

// has reports whether n was ever credited.
func (r *ranking) has(n id) bool { return int(n) < len(r.nodes) && r.nodes[n].score > 0 }

// push has n wait at the level of its score, or moves it there.
func (r *ranking) push(n id) {
	node := &r.nodes[n]
	if node.level == 0 {
		r.waiting, r.total = r.waiting+1, r.total+1
	}
	if level := uint8(bits.Len32(node.score)); level != node.level {
		node.level, r.levels[level] = level, append(r.levels[level], n)
	}
}

// first returns the best node that is not done, and drops those before it.
func (r *ranking) first(done func(id) bool) (n id, found bool) {
	for level := len(r.levels) - 1; r.waiting > 0 && level > 0; level-- {
		for ; len(r.levels[level]) > 0; r.levels[level] = r.levels[level][1:] {
			n := r.levels[level][0]
			if !done(n) {
				return n, true
			}
			if int(r.nodes[n].level) == level {
				r.waiting--
			}
		}
	}
	return 0, false
}
