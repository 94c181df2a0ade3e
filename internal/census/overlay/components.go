package overlay

import (
	"cmp"
	"slices"

	"github.com/horizond/horizond/internal/sim/topology"
)

// removalSteps is the number of equal steps in which all nodes are removed.
const removalSteps = 50

// Removal has the nodes in the largest component, once a share of all nodes is gone.
type Removal struct {
	Removed float64 `json:"removed"`
	Random  int     `json:"random"`
	// ByDegree is for removing first the nodes that have the most neighbours in the whole graph.
	ByDegree int `json:"by_degree"`
}

// addComponents returns the nodes of the largest component, in the order of shuffled.
func (f *Figures) addComponents(g *topology.Graph, shuffled []topology.Node) []topology.Node {
	byDegree := slices.Clone(shuffled)
	slices.SortStableFunc(byDegree, func(a, b topology.Node) int { return cmp.Compare(degree(g, a), degree(g, b)) })

	// Components are easier to join than to split, so the nodes are added, starting with the last to be removed.
	random, targeted := newComponents(g), newComponents(g)
	f.Resilience = make([]Removal, removalSteps+1)
	for step, added := removalSteps, 0; step >= 0; step-- {
		for ; added < g.Len()-g.Len()*step/removalSteps; added++ {
			random.add(shuffled[added])
			targeted.add(byDegree[added])
		}
		f.Resilience[step] = Removal{float64(step) / removalSteps, random.largestSize(), targeted.largestSize()}
	}
	f.Components, f.Largest = random.count, random.largestSize()
	return slices.DeleteFunc(slices.Clone(shuffled), func(n topology.Node) bool { return random.root(n) != random.largest })
}

// components are those of the nodes that have been added so far, as a disjoint-set forest.
type components struct {
	graph   *topology.Graph
	parent  []topology.Node
	size    []uint32 // of the tree under a root, and 0 for a node that is yet to be added
	count   int
	largest topology.Node // its root
}

func newComponents(g *topology.Graph) *components {
	return &components{graph: g, parent: make([]topology.Node, g.Len()), size: make([]uint32, g.Len()+1)}
}

func (c *components) largestSize() int { return int(c.size[c.largest]) }

func (c *components) root(n topology.Node) topology.Node {
	for c.parent[n] != n {
		c.parent[n] = c.parent[c.parent[n]] // halves the path for the next time
		n = c.parent[n]
	}
	return n
}

func (c *components) add(n topology.Node) {
	c.parent[n], c.size[n] = n, 1
	c.count++
	for _, m := range c.graph.Neighbours(n) {
		if c.size[m] == 0 {
			continue
		}
		if a, b := c.root(n), c.root(m); a != b {
			if c.size[a] < c.size[b] {
				a, b = b, a
			}
			c.parent[b] = a
			c.size[a] += c.size[b]
			c.count--
		}
	}
	if root := c.root(n); c.size[root] > c.size[c.largest] {
		c.largest = root
	}
}
