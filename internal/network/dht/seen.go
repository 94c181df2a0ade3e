package dht

import (
	"cmp"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/node"
)

// seenNodes merges all that a sample hears of each node.
type seenNodes struct {
	progress func(contacted int)

	mu     sync.Mutex
	nodes  []crawl.Contacted
	index  map[netip.AddrPort]int
	ports  map[netip.Prefix]int // that answered, by host
	faked  map[netip.AddrPort]struct{}
	living int
}

func newSeenNodes(progress func(int)) *seenNodes {
	return &seenNodes{progress: progress, index: map[netip.AddrPort]int{}, ports: map[netip.Prefix]int{}, faked: map[netip.AddrPort]struct{}{}}
}

// add notes the outcome of a query. One answer makes a node alive.
func (s *seenNodes) add(addr netip.AddrPort, r reply, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	i, known := s.index[addr]
	if !known {
		i = len(s.nodes)
		s.index[addr], s.nodes = i, append(s.nodes, crawl.Contacted{Node: node.Node{Key: node.At(addr)}, Time: time.Now(), Err: errStopped})
		s.progress(len(s.nodes))
	}
	node := &s.nodes[i]
	queries := node.Result.Queries + r.sends
	switch {
	case err == nil && node.Err != nil:
		node.Time, node.Result, node.Err = time.Now(), resultOf(addr, r, nil), nil
		if !slices.Contains(ownAddrs, addr.Addr()) {
			s.ports[scope.Host(addr.Addr())]++
		}
		s.living++
	case err == nil && len(node.Result.Hints) == 0:
		node.Result.Hints = appendAddrs(nil, r)
	case err != nil && node.Err != nil:
		node.Err = err
	}
	node.Result.Queries = queries
}

// misnamed notes a node that was named with an ID that is not its own.
func (s *seenNodes) misnamed(addr netip.AddrPort) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.faked[addr] = struct{}{}
}

// crowded reports whether more than limit ports of ip have answered.
func (s *seenNodes) crowded(ip netip.Addr, limit int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return limit > 0 && s.ports[scope.Host(ip)] > limit
}

// ownAddrs may have any number of ports.
var ownAddrs = []netip.Addr{netip.AddrFrom4([4]byte{127, 0, 0, 1}), netip.IPv6Loopback()}

// crowdedHosts returns those with more than limit ports, the worst first. Like
// counted, it is for when all queries have ended.
func (s *seenNodes) crowdedHosts(limit int) (hosts []netip.Prefix) {
	for host := range s.ports {
		if s.crowded(host.Addr(), limit) {
			hosts = append(hosts, host)
		}
	}
	slices.SortFunc(hosts, func(a, b netip.Prefix) int { return cmp.Or(s.ports[b]-s.ports[a], a.Compare(b)) })
	return hosts
}

// counted returns how many nodes have answered that surely count.
func (s *seenNodes) counted(limit int) int {
	count := s.living
	for _, host := range s.crowdedHosts(limit) {
		count -= s.ports[host] - limit
	}
	for addr := range s.faked {
		if i, known := s.index[addr]; known && s.nodes[i].Err == nil && !s.crowded(addr.Addr(), limit) {
			count--
		}
	}
	return count
}
