package topology

import "math/rand/v2"

// Generator returns a connected graph. The same arguments give the same graph.
type Generator func(nodes int, seed uint64) *Graph

// Families names the generators.
var Families = map[string]Generator{
	"heavy-tailed": HeavyTailed,
	"two-tier":     TwoTier,
	"scale-free":   ScaleFree,
	"random":       Random,
	"regular":      Regular,
	"small-world":  SmallWorld,
}

// ScaleFree grows a graph as Barabási and Albert did: a newcomer makes three
// links, each to a node picked in proportion to its links. Hubs have no limit.
func ScaleFree(nodes int, seed uint64) *Graph {
	random := rand.New(rand.NewPCG(seed, 0))
	ends := []Node{0, 0}
	for n := Node(1); int(n) < nodes; n++ {
		earlier := len(ends)
		for range 3 {
			ends = append(ends, n, ends[random.IntN(earlier)])
		}
	}
	return New(nodes, ends)
}

// Random links nodes at random, with eight links a node on average.
func Random(nodes int, seed uint64) *Graph {
	random := rand.New(rand.NewPCG(seed, 0))
	var ends []Node
	for n := Node(1); int(n) < nodes; n++ {
		ends = append(ends, n, random.Uint32N(n)) // connects all
		for range 3 {
			ends = append(ends, random.Uint32N(Node(nodes)), random.Uint32N(Node(nodes)))
		}
	}
	return New(nodes, ends)
}

// Regular gives nearly every node 30 links, as clients with a fixed number of
// slots have. It is 15 rings, each through all nodes in a random order.
func Regular(nodes int, seed uint64) *Graph {
	random := rand.New(rand.NewPCG(seed, 0))
	var ends []Node
	for range 15 {
		ring := random.Perm(nodes)
		for i, n := range ring {
			ends = append(ends, Node(n), Node(ring[(i+1)%nodes]))
		}
	}
	return New(nodes, ends)
}

// SmallWorld follows Watts and Strogatz: each node of a ring links to the next
// four, but a tenth of the links go to a random node. Walks spread slowly in it.
func SmallWorld(nodes int, seed uint64) *Graph {
	random := rand.New(rand.NewPCG(seed, 0))
	var ends []Node
	for n := range nodes {
		for ahead := 1; ahead <= 4; ahead++ {
			other := (n + ahead) % nodes
			if ahead > 1 && random.IntN(30) < 4 { // the ring itself stays, and connects all
				other = random.IntN(nodes)
			}
			ends = append(ends, Node(n), Node(other))
		}
	}
	return New(nodes, ends)
}

// Clusters returns a generator of count graphs of one family, joined by edges
// between random nodes. Those are the share between of all edges among nodes
// that are no leaves, and at least enough to connect the graph. Node n is in
// cluster n mod count.
func Clusters(family Generator, count int, between float64) Generator {
	return func(nodes int, seed uint64) *Graph {
		count := Node(min(count, nodes))
		random := rand.New(rand.NewPCG(seed, 1))
		var ends []Node
		var upper []Node // each cluster's number of nodes that are no leaves
		leaves, within := 0, 0
		for c := range count {
			g := family(int((Node(nodes)-c+count-1)/count), random.Uint64())
			upper, leaves = append(upper, Node(g.Len()-g.leaves)), leaves+g.leaves
			for n := range Node(g.Len()) {
				for _, m := range g.Neighbours(n) {
					if n < m {
						ends = append(ends, n*count+c, m*count+c)
					}
					if n < m && !g.IsLeaf(m) {
						within++
					}
				}
			}
		}
		member := func(c Node) Node { return random.Uint32N(upper[c])*count + c }
		for i := Node(1); count > 1 && (i < count || float64(i) <= float64(within)*between/(1-between)); i++ {
			from, to := i, i-1
			if i >= count {
				from = random.Uint32N(count)
				to = (from + 1 + random.Uint32N(count-1)) % count
			}
			ends = append(ends, member(from), member(to))
		}
		g := New(nodes, ends)
		g.leaves = leaves
		return g
	}
}
