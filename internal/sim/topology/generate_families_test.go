package topology

import (
	"math"
	"testing"
)

func TestEachFamilyIsConnectedAloneAndInClusters(t *testing.T) {
	for name, family := range Families {
		for _, generate := range []Generator{family, Clusters(family, 5, 0)} {
			for _, nodes := range []int{1, 2, 7, 63, 1003} {
				g, reached := generate(nodes, 3), 0
				for _, level := range g.Levels(0, func(Node) bool { return true }) {
					reached += len(level)
				}
				if g.Len() != nodes || reached != nodes {
					t.Errorf("%s: %d of %d nodes are linked, for %d wanted", name, reached, g.Len(), nodes)
				}
			}
		}
	}
}

func TestClustersHaveTheirShareOfEdgesBetween(t *testing.T) {
	g, between := Clusters(HeavyTailed, 5, 0.01)(10_000, 1), 0
	for n := range Node(g.Len()) {
		for _, m := range g.Neighbours(n) {
			if n < m && n%5 != m%5 {
				between++
			}
		}
	}
	if share := float64(between) / float64(g.Edges()); math.Abs(share-0.01) > 0.0005 {
		t.Errorf("%.4f of the edges join two clusters", share)
	}
}
