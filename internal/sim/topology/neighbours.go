package topology

import "slices"

// groupSize is a number of nodes whose lists fit the processor's cache together.
const groupSize = 1 << 12

// newGraph drops repeated edges and self-loops. Each slice of ends holds two nodes an edge.
func newGraph(nodes int, ends ...[]Node) *Graph {
	groups, from, to := groupByNode(nodes, ends)
	g := emptyGraph(nodes, to)
	var lists []Node
	for i := range len(groups) - 1 {
		from, to := from[groups[i]:groups[i+1]], to[groups[i]:groups[i+1]]
		next := make([]uint32, min(groupSize, nodes-g.Len())+1)
		for _, n := range from {
			next[n+1]++
		}
		accumulate(next)
		lists = slices.Grow(lists[:0], len(to))[:len(to)]
		for j, n := range from {
			lists[next[n]] = to[j]
			next[n]++
		}
		start := uint32(0)
		for _, end := range next[:len(next)-1] {
			g.addNode(lists[start:end])
			start = end
		}
	}
	return g
}

// groupByNode lists each edge both ways, with those from group i at groups[i]:groups[i+1].
// from counts within a group. To write them straight to their nodes' lists would
// miss the cache with each.
func groupByNode(nodes int, ends [][]Node) (groups []uint32, from []uint16, to []Node) {
	groups = make([]uint32, (nodes+groupSize-1)/groupSize+1)
	for _, part := range ends {
		for _, n := range part {
			groups[n/groupSize+1]++
		}
	}
	total := accumulate(groups)
	from, to = make([]uint16, total), make([]Node, total)
	next := slices.Clone(groups)
	for _, part := range ends {
		for i, n := range part {
			at := &next[n/groupSize]
			from[*at], to[*at] = uint16(n%groupSize), part[i^1]
			*at++
		}
	}
	return groups, from, to
}

// accumulate turns counts into their running sums.
func accumulate(counts []uint32) (total uint32) {
	for i, count := range counts {
		total += count
		counts[i] = total
	}
	return total
}

// emptyGraph stores its lists in room. The lists that are yet to be added may be
// there too, as long as they are added in order.
func emptyGraph(nodes int, room []Node) *Graph {
	return &Graph{starts: make([]uint32, 1, nodes+1), neighbours: room[:0]}
}

// addNode overwrites neighbours.
func (g *Graph) addNode(neighbours []Node) {
	n := Node(g.Len())
	slices.Sort(neighbours)
	g.neighbours = append(g.neighbours, slices.DeleteFunc(slices.Compact(neighbours), func(m Node) bool { return m == n })...)
	g.starts = append(g.starts, uint32(len(g.neighbours)))
}
