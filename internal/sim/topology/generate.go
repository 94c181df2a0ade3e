package topology

import "math/rand/v2"

// HeavyTailed returns a connected graph like Gnutella's of 2002: most nodes have
// one or two links, and a few have a hundred. The same arguments give the same graph.
func HeavyTailed(nodes int, seed uint64) *Graph {
	const maxDegree = 150 // no client kept more links
	linksOfNewcomer := [...]int{1, 1, 1, 1, 1, 2, 2, 3, 4, 9}

	random := rand.New(rand.NewPCG(seed, 0))
	ends, degree := make([]Node, 0, 5*nodes+64), make([]int32, nodes)
	for n := Node(1); int(n) < nodes; n++ {
		for range linksOfNewcomer[random.IntN(len(linksOfNewcomer))] {
			// A newcomer mostly finds a node through one of its links, so the
			// well linked gain more.
			m := random.Uint32N(n)
			if len(ends) > 0 && random.IntN(4) > 0 {
				m = ends[random.IntN(len(ends))]
			}
			if m == n || degree[m] >= maxDegree {
				m = random.Uint32N(n)
			}
			ends = append(ends, n, m)
			degree[n]++
			degree[m]++
		}
	}
	return New(nodes, ends)
}

// TwoTier returns a connected graph like the later Gnutella. The first sixth of
// the nodes are ultrapeers, with some 30 links among themselves. The rest are
// leaves, with one to three links to ultrapeers.
func TwoTier(nodes int, seed uint64) *Graph {
	random := rand.New(rand.NewPCG(seed, 0))
	ultrapeers := Node(max(nodes/6, 1))
	var ends []Node
	for n := Node(1); int(n) < nodes; n++ {
		ends = append(ends, n, random.Uint32N(min(n, ultrapeers))) // to an earlier one, which connects all
		more := random.IntN(3)
		if n < ultrapeers {
			more = 4 + random.IntN(21)
		}
		for range more {
			ends = append(ends, n, random.Uint32N(ultrapeers))
		}
	}
	g := New(nodes, ends)
	g.leaves = nodes - int(ultrapeers)
	return g
}
