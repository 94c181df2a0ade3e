package size

import (
	"math"
	"math/bits"
	"slices"
)

// manyLists is the class of the names that are on that many lists, or more.
const manyLists = 4

// byNames estimates the answering nodes from how often names recur on the
// reached nodes' lists. It does not need lists to be two-way.
//
// Let f_j count the names on j lists, and a_j be the share of them that answer.
// If all names were equally well known, r_j = (j+1)·f_(j+1)/f_j would not depend
// on j. It rises where they are not, and is extended to r_0 = r_1²/max(r_1, r_2):
//
//	f_0 = f_1/r_0      a_0 = min(1, a_1²/a_2)      N = Σ a_j·f_j
//
// Its allowance grows with the share of N that is on no list, and with r_2/r_1:
// the more uneven fame is, the more nodes are too little known to leave a trace.
func (s *sample) byNames() model {
	names := s.recurrence(s.listers, manyLists)
	tried, answered := s.answersByClass()
	terms := func(g group) (seen, unseen float64) {
		var f, a [manyLists + 1]float64
		for j := 1; j <= manyLists; j++ {
			f[j], a[j] = names[j].without(g), answered[0].without(g)/tried[0].without(g)
			if answered[j].without(g) > 0 {
				a[j] = answered[j].without(g) / tried[j].without(g)
			}
			seen += a[j] * f[j]
		}
		if f[1] == 0 {
			return seen, 0
		}
		r1, r2 := 2*f[2]/f[1], 3*f[3]/f[2]
		return seen, min(1, a[1]*a[1]/a[2]) * f[1] * max(r1, r2) / (r1 * r1)
	}
	seen, unseen := terms(noGroup)
	nodes := func(g group) float64 {
		seen, unseen := terms(g)
		return seen + unseen
	}
	unseen /= seen + unseen
	unevenness := math.Log(max(1, 1.5*names[3].all*names[1].all/max(names[2].all*names[2].all, 1)))
	return model{nodes: nodes, reachable: nodes, allowance: allowance{unseen / 10, unseen * (0.25 + unevenness/2)}}
}

// recurrence counts the names that 1, 2, … most or more reached nodes list.
// Leaving out a group takes away the nodes that it alone reached.
func (s *sample) recurrence(listers multimap, most int) []sum {
	counts := make([]sum, most+1)
	// A node's first stay stands for it, and the others are skipped.
	const skipped = noGroup + 1
	owners := make([]group, len(s.stays))
	for i := range owners {
		g, first := s.reachedBy(int32(i))
		owners[i] = g
		if !first {
			owners[i] = skipped
		}
	}
	var lists sum
	for n := range Node(s.Len()) {
		lists.reset()
		for _, i := range listers.of(n) {
			if owners[i] != skipped {
				lists.add(owners[i], 1)
			}
		}
		class := min(int(lists.all), most)
		counts[class].all++
		for used := lists.used; used != 0; used &= used - 1 {
			g := group(bits.TrailingZeros32(used))
			counts[class].part[g]++
			counts[min(int(lists.without(g)), most)].part[g]--
		}
	}
	return counts
}

// answersByClass counts the names that each walk tried, and those that answered.
// A name's class is 1 + the other lists that hold it and that other groups
// reached: a walker's own lists depend on who answered. Class 0 has all names.
func (s *sample) answersByClass() (tried, answered [manyLists + 1]sum) {
	triedBy := make([]uint16, s.Len()) // the latest walk that tried a node, plus 1
	for k, w := range s.walks {
		for _, step := range w.steps {
			if triedBy[step.Tried] == uint16(k+1) {
				continue
			}
			triedBy[step.Tried] = uint16(k + 1)
			lists := append(make([]Node, 0, manyLists), step.From)
			for _, i := range s.listers.of(step.Tried) {
				if stay := &s.stays[i]; stay.group != w.group && !slices.Contains(lists, stay.node) {
					lists = append(lists, stay.node)
				}
				if len(lists) == manyLists {
					break
				}
			}
			for _, class := range []int{0, len(lists)} {
				tried[class].add(w.group, 1)
				if s.Status(step.Tried) == Answered {
					answered[class].add(w.group, 1)
				}
			}
		}
	}
	return tried, answered
}
