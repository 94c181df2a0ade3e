// Package topology holds undirected graphs of millions of nodes: read from edge
// lists and crawls, or generated.
package topology

import (
	"iter"
	"slices"
	"strconv"
)

// Node numbers the nodes of a graph from 0, in the order of their first mention.
type Node = uint32

// Graph never changes. It takes 4 bytes a node and 8 an edge, plus the names.
type Graph struct {
	starts     []uint32 // the neighbours of n are neighbours[starts[n]:starts[n+1]]
	neighbours []Node
	names      *names // nil if each node is named by its number
	leaves     int    // the last nodes
}

// newGraph drops repeated edges and self-loops. ends holds two nodes an edge.
func newGraph(nodes int, ends []Node) *Graph {
	starts := make([]uint32, nodes+1)
	for _, n := range ends {
		starts[n+1]++
	}
	for n := range nodes {
		starts[n+1] += starts[n]
	}
	all, next := make([]Node, len(ends)), slices.Clone(starts)
	for i, n := range ends {
		all[next[n]] = ends[i^1]
		next[n]++
	}
	kept := all[:0]
	for n := range Node(nodes) {
		list := all[starts[n]:starts[n+1]]
		slices.Sort(list)
		starts[n] = uint32(len(kept))
		kept = append(kept, slices.DeleteFunc(slices.Compact(list), func(m Node) bool { return m == n })...)
	}
	starts[nodes] = uint32(len(kept))
	return &Graph{starts: starts, neighbours: kept}
}

// Len returns the number of nodes.
func (g *Graph) Len() int { return len(g.starts) - 1 }

// Edges returns the number of edges.
func (g *Graph) Edges() int { return len(g.neighbours) / 2 }

// Neighbours returns the neighbours of n in order. The slice is the graph's own.
func (g *Graph) Neighbours(n Node) []Node { return g.neighbours[g.starts[n]:g.starts[n+1]] }

// IsLeaf reports whether n is in the lower tier of a graph from [TwoTier].
func (g *Graph) IsLeaf(n Node) bool { return int(n) >= g.Len()-g.leaves }

// Name returns what the file calls n.
func (g *Graph) Name(n Node) string {
	if g.names == nil {
		return strconv.Itoa(int(n))
	}
	return string(g.names.name(n))
}

// Find returns the node called name.
func (g *Graph) Find(name string) (Node, bool) {
	if g.names == nil {
		n, err := strconv.ParseUint(name, 10, 32)
		return Node(n), err == nil && n < uint64(g.Len())
	}
	slot := *g.names.slot([]byte(name))
	return slot - 1, slot != 0
}

// Levels yields the nodes at hop 0, 1, … from start, breadth first, until none
// is left. Only start and the nodes that open accepts are entered.
func (g *Graph) Levels(start Node, open func(Node) bool) iter.Seq2[int, []Node] {
	return func(yield func(int, []Node) bool) {
		seen := make([]bool, g.Len())
		seen[start] = true
		for hop, level := 0, []Node{start}; len(level) > 0 && yield(hop, level); hop++ {
			var next []Node
			for _, n := range level {
				for _, m := range g.Neighbours(n) {
					if !seen[m] && open(m) {
						next = append(next, m)
					}
					seen[m] = true
				}
			}
			level = next
		}
	}
}
