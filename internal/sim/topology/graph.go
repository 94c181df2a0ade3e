// Package topology holds undirected graphs of millions of nodes: read from
// files, or generated.
package topology

import (
	"cmp"
	"iter"
	"strconv"
)

// Node numbers the nodes of a graph from 0, in the order of their first mention.
type Node = uint32

// Graph never changes. It takes 4 bytes a node and 8 an edge, plus the names.
type Graph struct {
	starts     []uint32 // the neighbours of n are neighbours[starts[n]:starts[n+1]]
	neighbours []Node
	ids        *nameList // nil if the nodes are numbered
	first      int       // the number of node 0, if they are
	labels     *nameList // nil unless the file gives each node a label of its own
	format     Format
	leaves     int // the last nodes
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
	if list := cmp.Or(g.labels, g.ids); list != nil {
		return string(list.At(n))
	}
	return strconv.Itoa(g.first + int(n))
}

// Find returns the node with this label or, failing that, this id. It looks at every node.
func (g *Graph) Find(name string) (Node, bool) {
	if n, ok := findName(g.labels, name); ok {
		return n, true
	}
	if g.ids != nil {
		return findName(g.ids, name)
	}
	n, err := strconv.Atoi(name)
	return Node(n - g.first), err == nil && n >= g.first && n < g.first+g.Len()
}

func findName(names *nameList, name string) (Node, bool) {
	for n := Node(0); names != nil && int(n) < names.Len(); n++ {
		if string(names.At(n)) == name {
			return n, true
		}
	}
	return 0, false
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
