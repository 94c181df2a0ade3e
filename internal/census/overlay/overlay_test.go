package overlay

import (
	"encoding/json"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"
	"gonum.org/v1/gonum/stat"

	"github.com/horizond/horizond/internal/sim/topology"
)

func measure(t *testing.T, g *topology.Graph) *Figures {
	t.Helper()
	f, err := Measure(t.Context(), g)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := json.Marshal(f); err != nil { // as for NaN
		t.Error(err)
	}
	return f
}

func near(a, b, tolerance float64) bool { return math.Abs(a-b) <= tolerance*math.Abs(b) }

func TestASmallGraph(t *testing.T) {
	// A triangle with a tail, a pair, and a node by itself.
	f := measure(t, topology.New(7, []topology.Node{0, 1, 1, 2, 2, 0, 2, 3, 4, 5}))
	if f.Components != 3 || f.Largest != 4 || f.Triangles != 1 || f.DiameterAtLeast != 2 || len(f.Sampled) > 0 ||
		!near(f.Clustering, (1+1+1.0/3)/7, 1e-9) || !near(*f.MeanPath, 8.0/6, 1e-9) ||
		!slices.Equal(f.Degrees, []Degree{{0, 1}, {1, 3}, {2, 2}, {3, 1}}) {
		t.Errorf("got %+v", f)
	}
	for nodes := range 3 {
		if f := measure(t, topology.New(nodes, nil)); f.Components != nodes || f.MeanPath != nil || f.Assortativity != nil {
			t.Errorf("%d nodes without edges give %+v", nodes, f)
		}
	}
}

func TestAStarFallsWithItsHub(t *testing.T) {
	var ends []topology.Node
	for n := range topology.Node(100) {
		ends = append(ends, 0, n)
	}
	f := measure(t, topology.New(100, ends))
	if r := f.Resilience; r[0] != (Removal{0, 100, 100}) || r[1] != (Removal{0.02, 98, 1}) || r[50] != (Removal{1, 0, 0}) ||
		!near(*f.Assortativity, -1, 1e-9) {
		t.Errorf("got %+v", f)
	}
}

func TestFiguresAgreeWithGonum(t *testing.T) {
	for name, generate := range topology.Families {
		g, theirs := generate(120, 1), simple.NewUndirectedGraph()
		var from, to []float64
		for n := range topology.Node(g.Len()) {
			for _, m := range g.Neighbours(n) {
				theirs.SetEdge(simple.Edge{F: simple.Node(n), T: simple.Node(m)})
				from, to = append(from, float64(degree(g, n))), append(to, float64(degree(g, m)))
			}
		}
		paths, _ := path.FloydWarshall(theirs)
		var sum, longest float64
		for i := range int64(g.Len() * g.Len()) {
			hops := paths.Weight(i/int64(g.Len()), i%int64(g.Len()))
			sum, longest = sum+hops, max(longest, hops)
		}
		f := measure(t, g)
		if f.Components != len(topo.ConnectedComponents(theirs)) || f.DiameterAtLeast != int(longest) ||
			!near(*f.MeanPath, sum/120/119, 1e-9) || !near(*f.Assortativity, stat.Correlation(from, to, nil), 1e-6) {
			t.Errorf("%s: got %+v", name, f)
		}
	}
}

func TestSampledFiguresSaySoAndComeClose(t *testing.T) {
	g := topology.SmallWorld(1500, 1)
	exact := measure(t, g)
	sampled := &Figures{Degrees: exact.Degrees, Sampled: map[string]int{}}
	nodes := make([]topology.Node, g.Len())
	for i := range nodes {
		nodes[i] = topology.Node(i * 7 % g.Len())
	}
	sampled.addTriangles(t.Context(), g, nodes, 20_000)
	sampled.addPaths(t.Context(), g, nodes, 0)
	if len(exact.Sampled) != 0 || len(sampled.Sampled) != 3 || sampled.Sampled["mean_path"] != minSample ||
		!near(sampled.Clustering, exact.Clustering, 0.05) || !near(float64(sampled.Triangles), float64(exact.Triangles), 0.05) ||
		!near(*sampled.MeanPath, *exact.MeanPath, 0.05) {
		t.Errorf("got %+v\nfor %+v", sampled, exact)
	}
}
