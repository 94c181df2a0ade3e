package crawl

import (
	"net/netip"
	"slices"
)

// Hops returns the number of nodes at hop 1, 2, … from a node that has the given
// links. It counts answering nodes and leaves, and follows the lists that the
// crawl saw. self is that node's own address, should others list it. Call it
// only after Run.
func (c *Crawl) Hops(self netip.AddrPort, links []netip.AddrPort) []int {
	g := c.graph
	linked := map[netip.AddrPort]bool{}
	for _, addr := range links {
		linked[addr] = true
	}
	seen := make([]bool, g.Len())
	var level []id
	for n := range id(g.Len()) {
		addr := g.key(n).Addr
		seen[n] = linked[addr] || addr == self
		if linked[addr] {
			level = append(level, n)
		}
	}
	var hops []int
	for count := len(linked); count > 0; count = len(level) {
		hops = append(hops, count)
		var next []id
		for _, n := range level {
			for _, other := range slices.Concat(g.peers(n), g.leaves(n)) {
				if !seen[other] && (g.is(other, alive) || g.onlyLeaf(other)) {
					seen[other], next = true, append(next, other)
				}
			}
		}
		level = next
	}
	return hops
}
