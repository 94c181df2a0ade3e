// Package topology holds undirected graphs of millions of nodes: read from
// files, or generated.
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
	ids        []string // nil if the nodes are numbered
	first      int      // the number of node 0, if they are
	labels     []string // nil unless the file gives each node a label of its own
	format     Format
	leaves     int // the last nodes
}

// New returns a graph of numbered nodes. It drops repeated edges and self-loops. ends holds two nodes an edge.
func New(nodes int, ends []Node) *Graph {
	// A counting sort lists each edge under both its nodes.
	next := make([]uint32, nodes+1) // where the next neighbour of each node goes
	for _, n := range ends {
		next[n+1]++
	}
	for n := range nodes {
		next[n+1] += next[n]
	}
	lists := make([]Node, len(ends))
	for i, n := range ends {
		lists[next[n]] = ends[i^1] // the other end of the edge
		next[n]++
	}
	g := &Graph{starts: make([]uint32, 1, nodes+1), neighbours: make([]Node, 0, len(ends))}
	start := uint32(0)
	for _, end := range next[:nodes] {
		g.addNode(lists[start:end])
		start = end
	}
	return g
}

// addNode overwrites neighbours.
func (g *Graph) addNode(neighbours []Node) {
	self := Node(g.Len())
	slices.Sort(neighbours)
	neighbours = slices.DeleteFunc(slices.Compact(neighbours), func(n Node) bool { return n == self })
	g.neighbours = append(g.neighbours, neighbours...)
	g.starts = append(g.starts, uint32(len(g.neighbours)))
}

// Len returns the number of nodes.
func (g *Graph) Len() int { return len(g.starts) - 1 }

// Edges returns the number of edges.
func (g *Graph) Edges() int { return len(g.neighbours) / 2 }

// Neighbours returns the neighbours of n in order. The slice is the graph's own.
func (g *Graph) Neighbours(n Node) []Node { return g.neighbours[g.starts[n]:g.starts[n+1]] }

// IsLeaf reports whether n is in the lower tier of a graph from [TwoTier].
func (g *Graph) IsLeaf(n Node) bool { return int(n) >= g.Len()-g.leaves }

// Name returns what the file calls n: its label if it has one, or else its id.
func (g *Graph) Name(n Node) string {
	switch {
	case g.labels != nil:
		return g.labels[n]
	case g.ids != nil:
		return g.ids[n]
	}
	return strconv.Itoa(g.first + int(n))
}

// Find returns the node with this label or, failing that, this id. It looks at every node.
func (g *Graph) Find(name string) (Node, bool) {
	if n := slices.Index(g.labels, name); n >= 0 {
		return Node(n), true
	}
	if g.ids != nil {
		n := slices.Index(g.ids, name)
		return Node(n), n >= 0
	}
	n, err := strconv.Atoi(name)
	return Node(n - g.first), err == nil && n >= g.first && n < g.first+g.Len()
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
