package dht

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/size"
)

// placed is a DHT in memory whose nodes have any addresses. Each reply also names extra.
type placed struct {
	sim    *sim.Simulation
	tables *kademlia.Tables
	addrs  []netip.AddrPort
	index  map[netip.AddrPort]topology.Node
	extra  []netip.AddrPort
	// These give the ID that a node claims, the ID that teller names it by, and the target that a node reads.
	claims func(node topology.Node) nodeID
	names  func(teller, node topology.Node) nodeID
	reads  func(target nodeID) nodeID
}

func place(nodes int, addr func(node int) string) *placed {
	s, _ := sim.New(sim.Config{Nodes: nodes}) // it only numbers the nodes
	p := &placed{sim: s, tables: kademlia.NewTables(nodes, uint64(nodes), bucketSize, nil), index: map[netip.AddrPort]topology.Node{}}
	p.claims, p.names = p.id, func(_, node topology.Node) nodeID { return p.id(node) }
	p.reads = func(target nodeID) nodeID { return target }
	for node := range nodes {
		p.addrs = append(p.addrs, netip.MustParseAddrPort(addr(node)))
		p.index[p.addrs[node]] = topology.Node(node)
	}
	return p
}

func (p *placed) id(node topology.Node) nodeID { return makeID(p.tables.Point(p.sim.Node(node)), 0) }

func (p *placed) answer(to netip.AddrPort, packet []byte) [][]byte {
	node, found := p.index[to]
	if !found {
		return nil
	}
	query, _ := parseMessage(packet)
	var list []byte
	if query.target != nil {
		for _, other := range p.tables.Closest(p.sim.Node(node), p.reads(nodeID(query.target)).point()) {
			id := p.names(node, other.ID)
			list = appendAddr(append(list, id[:]...), p.addrs[other.ID])
		}
		for _, addr := range p.extra {
			id := makeID(nodeID(query.target).point()^1<<30, 0)
			list = appendAddr(append(list, id[:]...), addr)
		}
	}
	key := map[bool]string{true: "5:nodes", false: "6:nodes6"}[to.Addr().Is4()]
	id := p.claims(node)
	return [][]byte{fmt.Appendf(nil, "d1:rd2:id20:%s%s%d:%se1:t4:%s1:y1:re", id[:], key, len(list), list, query.transaction)}
}

func public4(node int) string { return fmt.Sprintf("198.18.%d.%d:6881", node/250, 1+node%250) }
func public6(node int) string { return fmt.Sprintf("[2001:db8:%x::1]:6881", node) }

func TestPublicNodesCannotAimTheCrawl(t *testing.T) {
	p := place(600, public4)
	for _, addr := range []string{"127.0.0.1:53", "10.0.0.1:53", "169.254.0.1:80", "224.0.0.1:1", "192.0.2.1:0", "203.0.113.7:1"} {
		p.extra = append(p.extra, netip.MustParseAddrPort(addr))
	}
	watching := func(to netip.AddrPort, packet []byte) [][]byte {
		if slices.Contains(p.extra, to) {
			t.Errorf("sent to %s", to)
		}
		return p.answer(to, packet)
	}
	cfg := crawl.Config{Exclude: scope.Prefixes{netip.MustParsePrefix("203.0.113.0/24")}}
	r := runInMemory(t, cfg, watching, p.addrs[0])
	if r.Size.Nodes != 600 || r.Figures["bep42_share"] > 0.01 {
		t.Errorf("got %+v and %v", r.Size, r.Figures)
	}
	cfg.Budget = 2000
	checkNear(t, runInMemory(t, cfg, watching, p.addrs[0]).Size, 600)
}

func TestBothFamiliesAreSummed(t *testing.T) {
	v4, v6 := place(20_000, public4), place(5000, public6)
	both := func(to netip.AddrPort, packet []byte) [][]byte {
		return append(v4.answer(to, packet), v6.answer(to, packet)...)
	}
	r := runInMemory(t, crawl.Config{Budget: 5000}, both, v4.addrs[0], v6.addrs[0])
	checkNear(t, r.Size, 25_000)
	if got := r.Figures["ipv6_nodes"]; got < 4000 || got > 6000 {
		t.Errorf("figures: %v", r.Figures)
	}

	r = runInMemory(t, crawl.Config{Budget: 3000}, v4.answer, v4.addrs[0], v6.addrs[0])
	checkNear(t, r.Size, 20_000)
	if !r.Size.Warns(size.OneFamily) || r.Size.Contacts < 2700 {
		t.Errorf("without IPv6: got %+v", r.Size)
	}
}

func TestCrowdedAddressDoesNotRaiseTheEstimate(t *testing.T) {
	p := place(20_000, func(node int) string {
		if node%3 == 1 {
			return fmt.Sprintf("192.0.2.1:%d", node)
		}
		return public4(node)
	})
	got := runInMemory(t, crawl.Config{Budget: 5000, PortsPerIP: 8}, p.answer, p.addrs[0]).Size
	checkNear(t, got, 13_341)
	if !got.Warns(size.CrowdedIP) {
		t.Errorf("got %+v", got)
	}
}

func TestAnIPv6NetworkIsOneNodeInASample(t *testing.T) {
	p := place(6000, func(node int) string {
		if node%3 == 1 {
			return fmt.Sprintf("[2001:db8:ffff:%x::%x]:6881", node%100, node)
		}
		return public6(node)
	})
	got := runInMemory(t, crawl.Config{Budget: 8000, PortsPerIP: 8}, p.answer, p.addrs[0]).Size
	checkNear(t, got, 4100)
	if len(got.Warnings) > 0 {
		t.Errorf("got %+v", got)
	}
}
