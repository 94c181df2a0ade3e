package kademlia

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"sync"
	"time"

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
	// describe starts [Sampler.Describe], and describing waits for it.
	describe   func(*seenNode)
	describing sync.WaitGroup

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
	latency  time.Duration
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

func newSeenNodes(ctx context.Context, sampler Sampler) *seenNodes {
	s := &seenNodes{portsPerIP: sampler.Config.PortsPerIP, byKey: map[node.Key]*seenNode{}, hosts: map[netip.Prefix]*host{}, misnamed: map[node.Key]bool{}}
	turns := make(chan struct{}, maxDescribing)
	s.describe = func(n *seenNode) {
		if sampler.Describe == nil {
			return
		}
		s.describing.Go(func() {
			turns <- struct{}{}
			sampler.Describe(ctx, n.Node, &n.Result)
			<-turns
		})
	}
	return s
}

// add notes the end of a request. One answer makes a node alive.
func (s *seenNodes) add(r *request, e event) {
	to := r.To
	n := s.byKey[to.Key]
	if n == nil {
		n = &seenNode{Err: crawl.Untried}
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
	n.latency = e.at.Sub(r.sentAt)
	s.describe(n)
}

// latencyOf returns how long the node took to give its first answer.
func (s *seenNodes) latencyOf(key node.Key) (latency time.Duration, answered bool) {
	if n := s.byKey[key]; n != nil && n.Err == nil {
		return n.latency, true
	}
	return 0, false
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
		return slices.ContainsFunc(n.named, func(c Contact) bool {
			_, answered := s.latencyOf(c.Key)
			return answered && c.Key != n.Node.Key
		})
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
