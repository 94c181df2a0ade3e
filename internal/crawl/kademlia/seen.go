package kademlia

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"sync"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
)

// maxDescribing bounds the calls of [Sampler.Describe] at once, each of which may open a connection.
const maxDescribing = 256

// seenNodes merges all that a sample hears of each node that it asks.
type seenNodes struct {
	portsPerIP int
	describe   func(context.Context, node.Node, *crawl.Result)
	describing *sync.WaitGroup
	turns      chan struct{} // holds a value for each call of describe

	nodes    []*seenNode // in the order of their first request's end
	byKey    map[node.Key]*seenNode
	hosts    map[netip.Prefix]*host
	answered int
	// misnamed holds the nodes that were named under an ID that is not their own.
	misnamed map[node.Key]bool
}

type seenNode struct {
	// Once the node has answered, Result belongs to describe until describing is done.
	crawl.Contacted
	requests int
	named    []Contact // in its first reply that named any
	host     *host     // nil unless it answered at an address where only so many nodes count
}

// host is an IPv4 address or an IPv6 /64.
type host struct {
	ip           netip.Addr
	nodes, limit int
	// isOneNode is set for a /64 in a network whose nodes are addresses. That is no crowd to warn of.
	isOneNode bool
}

func newSeenNodes(s Sampler) seenNodes {
	return seenNodes{
		portsPerIP: s.Config.PortsPerIP, describe: s.Describe, describing: new(sync.WaitGroup), turns: make(chan struct{}, maxDescribing),
		byKey: map[node.Key]*seenNode{}, hosts: map[netip.Prefix]*host{}, misnamed: map[node.Key]bool{},
	}
}

// add notes the end of a request. One answer makes a node alive.
func (s *seenNodes) add(ctx context.Context, to node.Node, e event) {
	n := s.byKey[to.Key]
	if n == nil {
		n = &seenNode{Contacted: crawl.Contacted{Err: crawl.Untried}}
		s.byKey[to.Key], s.nodes = n, append(s.nodes, n)
	}
	n.requests += e.sends
	if len(n.named) == 0 && e.err == nil {
		n.named = e.reply.Nodes
	}
	if n.Err == nil {
		return
	}
	n.Contacted = crawl.Contacted{Node: to, Time: e.at, Result: e.reply.Result, Err: e.err}
	if e.err != nil {
		return
	}
	s.answered++
	n.host = s.join(to.Key, answeredAt(to, n.Result).Addr())
	if s.describe != nil {
		s.describing.Go(func() {
			s.turns <- struct{}{}
			s.describe(ctx, to, &n.Result)
			<-s.turns
		})
	}
}

func answeredAt(n node.Node, res crawl.Result) netip.AddrPort {
	if addr := cmp.Or(res.Addr, n.Key.Addr); addr.IsValid() || len(n.Addrs) == 0 {
		return addr
	}
	return n.Addrs[0]
}

// join counts a node at its host, by the rules of a full crawl. It returns nil where any number of nodes count.
func (s *seenNodes) join(key node.Key, ip netip.Addr) *host {
	limit, isOneNode := s.portsPerIP, key.Name == "" && crawl.Identity(key).Addr.Port() == 0
	if isOneNode {
		limit = 1
	}
	if limit == 0 || !crawl.LimitsPorts(ip) {
		return nil
	}
	prefix := scope.Host(ip)
	if s.hosts[prefix] == nil {
		s.hosts[prefix] = &host{ip: ip, limit: limit, isOneNode: isOneNode}
	}
	s.hosts[prefix].nodes++
	return s.hosts[prefix]
}

// hasAnswered reports whether the node has answered any request.
func (s *seenNodes) hasAnswered(key node.Key) bool {
	return s.byKey[key] != nil && s.byKey[key].Err == nil
}

// counts reports whether a node that has answered stands for others that the sample did not meet. One at a host with
// too many nodes does not: such a host adds its limit to the size, and no more.
func (s *seenNodes) counts(key node.Key) bool {
	h := s.byKey[key].host
	return h == nil || h.nodes <= h.limit
}

// tally fills in what the nodes that answered say of the size, apart from their density.
func (s *seenNodes) tally(sample *size.LookupSample) {
	for _, h := range s.hosts {
		if h.nodes <= h.limit {
			continue
		}
		sample.Unscaled += h.limit
		if !h.isOneNode {
			sample.Crowds = append(sample.Crowds, size.Crowd{IP: h.ip, Ports: h.nodes, Counted: h.limit})
		}
	}
	sample.Seen = sample.Unscaled
	for key, n := range s.byKey {
		if n.Err == nil && s.counts(key) && !s.misnamed[key] {
			sample.Seen++
		}
	}
}

// anyNamedAnswered reports whether the sample got beyond its seeds.
func (s *seenNodes) anyNamedAnswered() bool {
	return slices.ContainsFunc(s.nodes, func(n *seenNode) bool {
		return slices.ContainsFunc(n.named, func(c Contact) bool { return c.Key != n.Node.Key && s.hasAnswered(c.Key) })
	})
}

// contacted returns each node as a visit would have. A reply holds only a part of a routing table, so its nodes are hints.
func (s *seenNodes) contacted() []crawl.Contacted {
	all := make([]crawl.Contacted, len(s.nodes))
	for i, n := range s.nodes {
		all[i] = n.Contacted
		all[i].Result.Queries, all[i].Result.Hints = n.requests, Keys(n.named)
		if n.Node.Key.Name != "" {
			all[i].Result.Nodes = Nodes(n.named)
		}
	}
	return all
}
