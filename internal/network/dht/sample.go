package dht

import (
	"context"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/node"
)

var space = kademlia.NewSpace(bucketSize, nil)

// Sample estimates the DHT of each IP version that has a seed, and sums them.
func (s *session) Sample(ctx context.Context, plan crawl.Plan) crawl.Sample {
	sampler := kademlia.Sampler{Space: space, Config: s.cfg, Ask: s.ask, VisitCost: maxVisitQueries, UnprovenIDs: true, Family: ipVersion}
	return sampler.Sample(ctx, plan)
}

func ipVersion(n node.Node) string {
	if n.Key.IP().Is4() {
		return "IPv4"
	}
	return "IPv6"
}

func (s *session) ask(ctx context.Context, q kademlia.Query) (kademlia.Reply, error) {
	var target *nodeID
	if !q.Ping {
		target = new(makeID(q.Target.Point, q.Target.Nonce))
	}
	addr := q.To.Key.Addr
	query := newQuery(s.self, addr, target)
	query.maySend = q.MaySend
	r, err := s.exchange(ctx, addr, 1, query)
	if err != nil {
		return kademlia.Reply{}, err
	}
	reply := kademlia.Reply{Point: r.id.point(), Result: s.resultOf(addr, r)}
	for c := range r.named() {
		reply.Nodes = append(reply.Nodes, kademlia.Contact{Key: node.At(c.addr), Point: c.id.point()})
	}
	return reply, nil
}
