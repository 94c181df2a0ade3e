package crawl

import (
	"encoding/binary"
	"math"
	"net/netip"
	"slices"

	"github.com/horizond/horizond/internal/size"
)

// hostNumber returns an IPv4 address or the first half of an IPv6 one. It is false where the
// limit on ports does not apply: without an address, and at localhost, since some
// systems have no other loopback address.
func hostNumber(ip netip.Addr) (number uint64, limited bool) {
	b := ip.As16()
	if ip.Is4() {
		return binary.BigEndian.Uint64(b[8:]), ip != netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	return binary.BigEndian.Uint64(b[:8]), ip.IsValid() && !ip.IsLoopback() && !ip.IsLinkLocalUnicast()
}

// LimitsPorts reports whether [Config.PortsPerIP] applies to ip.
func LimitsPorts(ip netip.Addr) bool {
	_, limited := hostNumber(ip)
	return limited
}

// countedLists is a graph as package size sees it: without the ports, or the IDs,
// of an IP address beyond the first [Graph.PortsPerIP].
type countedLists struct {
	graph    *Graph
	admitted id               // nodes before this one have been judged
	ports    map[uint64]int32 // by host
	excess   []bool           // by node
	crowded  []id             // the first excess port of each address
	filtered map[id][2][]id   // peers and leaves, where they name an excess port
	whole    []bool           // by node: its lists are known to name no excess port
}

func newCountedLists(g *Graph) *countedLists {
	return &countedLists{graph: g, ports: map[uint64]int32{}, filtered: map[id][2][]id{}}
}

// admit judges the nodes discovered since the last call. Only those that counts
// accepts take up one of their address's ports.
func (l *countedLists) admit(counts func(id) bool) {
	limit := int32(min(l.graph.PortsPerIP, math.MaxInt32-1))
	for ; int(l.admitted) < l.graph.Len(); l.admitted++ {
		var ports int32
		if host, limited := hostNumber(l.graph.ip(l.admitted)); limited && limit > 0 && counts(l.admitted) {
			l.ports[host]++
			ports = l.ports[host]
		}
		if ports == limit+1 {
			l.crowded = append(l.crowded, l.admitted)
		}
		l.excess, l.whole = append(l.excess, ports > limit), append(l.whole, false)
	}
}

func (l *countedLists) crowds() (crowds []size.Crowd) {
	for _, n := range l.crowded {
		host, _ := hostNumber(l.graph.ip(n))
		crowds = append(crowds, size.Crowd{IP: l.graph.ip(n), Ports: int(l.ports[host]), Counted: l.graph.PortsPerIP})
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
	case l.excess[n], g.is(n, skipped):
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
