// Package overlay measures the graph that a network's nodes form: its degrees, clustering, paths and resilience.
//
// It does not use gonum's graphs, whose maps take gigabytes for a million nodes.
package overlay

import (
	"context"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/horizond/horizond/internal/sim/topology"
)

// Figures describe an undirected graph.
type Figures struct {
	Nodes      int `json:"nodes"`
	Edges      int `json:"edges"`
	Components int `json:"components"`
	// Largest is the number of nodes in the largest component.
	Largest int `json:"largest"`
	// Degrees has an entry for each degree that a node has, the lowest first.
	Degrees   []Degree `json:"degrees"`
	Triangles int64    `json:"triangles"`
	// Clustering is the mean, over all nodes, of the share of a node's pairs of neighbours that are linked. A node
	// without such pairs counts as 0.
	Clustering float64 `json:"clustering"`
	// Assortativity is the correlation of the degrees at the two ends of an edge. It is nil if those never differ.
	Assortativity *float64 `json:"assortativity"`
	// MeanPath is the mean number of hops between two nodes of the largest component. It is nil without edges.
	MeanPath        *float64  `json:"mean_path"`
	DiameterAtLeast int       `json:"diameter_at_least"`
	Resilience      []Removal `json:"resilience"`
	// Sampled has, by its name, each figure that is an estimate, with the number of nodes that it was taken from.
	Sampled map[string]int `json:"sampled"`
}

// Degree counts the nodes that have one number of neighbours.
type Degree struct {
	Degree int `json:"degree"`
	Nodes  int `json:"nodes"`
}

// Measure returns the figures of g. What it samples is the same each time for one graph.
func Measure(ctx context.Context, g *topology.Graph) (*Figures, error) {
	shuffled := make([]topology.Node, g.Len())
	for i, n := range rand.New(rand.NewPCG(1, 0)).Perm(g.Len()) {
		shuffled[i] = topology.Node(n)
	}
	f := &Figures{Nodes: g.Len(), Edges: g.Edges(), Sampled: map[string]int{}}
	f.addDegrees(g)
	largest := f.addComponents(g, shuffled)
	f.addTriangles(ctx, g, shuffled, maxTriangleSteps)
	f.addPaths(ctx, g, largest, maxPathSteps)
	return f, ctx.Err()
}

func degree(g *topology.Graph, n topology.Node) int { return len(g.Neighbours(n)) }

func (f *Figures) addDegrees(g *topology.Graph) {
	nodes := map[int]int{}
	var squares float64
	for n := range topology.Node(g.Len()) {
		d := degree(g, n)
		nodes[d]++
		squares += float64(d) * float64(d)
	}
	for _, d := range slices.Sorted(maps.Keys(nodes)) {
		f.Degrees = append(f.Degrees, Degree{d, nodes[d]})
	}
	// Each edge is taken both ways, so its two ends have the same mean and variance.
	mean := squares / float64(max(2*g.Edges(), 1))
	var variance, covariance float64
	for n := range topology.Node(g.Len()) {
		own := float64(degree(g, n)) - mean
		for _, m := range g.Neighbours(n) {
			variance += own * own
			covariance += own * (float64(degree(g, m)) - mean)
		}
	}
	if variance > 0 {
		f.Assortativity = new(covariance / variance)
	}
}

// The most entries of neighbour lists that are read for one figure, a few seconds' work for the triangles and a
// fraction of a second for the paths. Past that, the figure is taken from a random sample of at least minSample nodes.
const (
	maxTriangleSteps = 2e9
	maxPathSteps     = 5e7
	minSample        = 32
)

// sample returns as many of the shuffled nodes as maxSteps pays for, if all of them would take steps.
func (f *Figures) sample(shuffled []topology.Node, steps, maxSteps float64, figures ...string) []topology.Node {
	size := max(int(float64(len(shuffled))*min(maxSteps/max(steps, 1), 1)), minSample)
	if size >= len(shuffled) {
		return shuffled
	}
	for _, name := range figures {
		f.Sampled[name] = size
	}
	return shuffled[:size]
}

func (f *Figures) addTriangles(ctx context.Context, g *topology.Graph, shuffled []topology.Node, maxSteps float64) {
	var steps float64
	for _, d := range f.Degrees {
		steps += float64(d.Nodes) * float64(d.Degree) * float64(d.Degree)
	}
	sample := f.sample(shuffled, steps, maxSteps, "triangles", "clustering")
	markedBy := make([]topology.Node, g.Len()) // the latest node, plus 1, that has this one as its neighbour
	var allLinks float64
	for _, n := range sample {
		neighbours := g.Neighbours(n)
		if len(neighbours) < 2 || ctx.Err() != nil {
			continue
		}
		for _, m := range neighbours {
			markedBy[m] = n + 1
		}
		links := 0 // between the neighbours, each from both its ends
		for _, m := range neighbours {
			for _, other := range g.Neighbours(m) {
				if markedBy[other] == n+1 {
					links++
				}
			}
		}
		allLinks += float64(links)
		f.Clustering += float64(links) / float64(len(neighbours)) / float64(len(neighbours)-1) / float64(len(sample))
	}
	// A triangle counts twice at each of its three nodes.
	f.Triangles = int64(math.Round(allLinks / 6 * float64(g.Len()) / float64(max(len(sample), 1))))
}

// addPaths takes the nodes of the largest component, in random order.
func (f *Figures) addPaths(ctx context.Context, g *topology.Graph, shuffled []topology.Node, maxSteps float64) {
	if len(shuffled) < 2 {
		return
	}
	var farthest topology.Node // an end of the longest path so far
	sumOfHops := func(from topology.Node) (sum float64) {
		for hop, level := range g.Levels(from, func(topology.Node) bool { return true }) {
			sum += float64(hop) * float64(len(level))
			if hop >= f.DiameterAtLeast {
				f.DiameterAtLeast, farthest = hop, level[0]
			}
		}
		return sum
	}
	sample := f.sample(shuffled, float64(len(shuffled))*float64(g.Len()+2*g.Edges()), maxSteps, "mean_path")
	var hops float64
	for _, n := range sample {
		if ctx.Err() != nil {
			return
		}
		hops += sumOfHops(n)
	}
	f.MeanPath = new(hops / float64(len(sample)) / float64(len(shuffled)-1))
	// The longest path of all most likely starts where another long one ends.
	for range 4 {
		sumOfHops(farthest)
	}
}
