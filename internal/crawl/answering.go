package crawl

// Answering returns the graph of the nodes that answered, numbered from 0: how many there are, and the two ends of each
// listing among them.
func (g *Graph) Answering() (nodes int, ends []uint32) {
	numbers := make([]uint32, len(g.nodes))
	for n := range id(len(g.nodes)) {
		if g.is(n, alive) {
			numbers[n] = uint32(nodes)
			nodes++
		}
	}
	for n := range id(len(g.nodes)) {
		for _, list := range [][]id{g.peers(n), g.leaves(n)} {
			for _, other := range list {
				if g.is(other, alive) && (n < other || !g.names(other, n)) {
					ends = append(ends, numbers[n], numbers[other])
				}
			}
		}
	}
	return nodes, ends
}
