package crawl

import (
	"runtime"
	"slices"

	"github.com/horizond/horizond/internal/size"
)

// localhost is exempt from the limit on ports: some systems have no other loopback address.
const localhost = 127<<24 | 1

// countedLists is a graph as package size sees it: without the ports of an IP
// address beyond the first [Graph.PortsPerIP]. An IPv6 /64 is one node anyway.
type countedLists struct {
	graph    *Graph
	admitted id             // nodes before this one have been judged
	ports    table[uint32]  // by IPv4 address
	excess   []bool         // by node
	crowded  []id           // the first excess port of each address
	filtered map[id][2][]id // peers and leaves, where they name an excess port
	whole    []bool         // by node: its lists are known to name no excess port
}

func newCountedLists(g *Graph) *countedLists {
	return &countedLists{graph: g, ports: newTable[uint32](), filtered: map[id][2][]id{}}
}

// admit judges the nodes discovered since the last call. Only those that counts
// accepts take up one of their address's ports.
func (l *countedLists) admit(counts func(id) bool) {
	limit := l.graph.PortsPerIP
	var ips [lookAhead]uint32
	for some := range slices.Chunk(l.graph.addrs[l.admitted:l.graph.Len()], lookAhead) {
		for i, addr := range some {
			ips[i] = uint32(addr >> 16)
		}
		runtime.KeepAlive(l.ports.homes(ips[:len(some)])) // brings the slots into the cache
		for i, addr := range some {
			ports := 0
			if limit > 0 && addr&isWide == 0 && ips[i] != localhost && counts(l.admitted) {
				ports = int(l.ports.increment(ips[i]))
			}
			if limit > 0 && ports == limit+1 {
				l.crowded = append(l.crowded, l.admitted)
			}
			l.excess, l.whole = append(l.excess, ports > limit), append(l.whole, false)
			l.admitted++
		}
	}
}

func (l *countedLists) crowds() (crowds []size.Crowd) {
	for _, n := range l.crowded {
		ports := int(l.ports.find(uint32(l.graph.addrs[n] >> 16)).value)
		crowds = append(crowds, size.Crowd{IP: l.graph.addr(n).Addr(), Ports: ports, Counted: l.graph.PortsPerIP})
	}
	return crowds
}

func (l *countedLists) Len() int       { return int(l.admitted) }
func (l *countedLists) Order(n id) int { return int(l.graph.nodes[n].order) }

func (l *countedLists) Peers(n id) []id {
	if len(l.crowded) == 0 {
		return l.graph.peers(n)
	}
	return l.filter(n)[0]
}

func (l *countedLists) Leaves(n id) []id {
	if len(l.crowded) == 0 {
		return l.graph.leaves(n)
	}
	return l.filter(n)[1]
}

func (l *countedLists) filter(n id) [2][]id {
	lists := [2][]id{l.graph.peers(n), l.graph.leaves(n)}
	switch {
	case l.excess[n] || !l.graph.is(n, alive):
		return [2][]id{}
	case l.whole[n]:
		return lists
	}
	if known, found := l.filtered[n]; found {
		return known
	}
	isExcess := func(other id) bool { return l.excess[other] }
	if !slices.ContainsFunc(lists[0], isExcess) && !slices.ContainsFunc(lists[1], isExcess) {
		l.whole[n] = true
		return lists
	}
	for i, list := range lists {
		lists[i] = slices.DeleteFunc(slices.Clone(list), isExcess)
	}
	l.filtered[n] = lists
	return lists
}

func (l *countedLists) Status(n id) size.Status {
	switch g := l.graph; {
	case l.excess[n], g.is(n, deferred):
		return size.Unvisited
	case g.is(n, alive):
		return size.Answered
	case g.is(n, visited):
		return size.Dead
	case g.onlyLeaf(n):
		return size.Leaf
	}
	return size.Unvisited
}
