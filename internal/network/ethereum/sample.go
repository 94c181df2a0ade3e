package ethereum

import (
	"context"
	"sync"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/node"
)

// visitCost is about the number of requests in a visit, in a network that is small enough for a budget to cover.
const visitCost = 10

// sample keeps each node's visit open, so that look-ups greet a node only once.
type sample struct {
	*session
	mu    sync.Mutex // guards the map
	nodes map[node.Key]*sampledNode
}

type sampledNode struct {
	// turn holds a value during each request, and guards the other fields. Discv4 cannot match two open requests with
	// their replies, and in discv5 they would upset each other's handshake.
	turn   chan struct{}
	visit  // unset until the node has answered
	result crawl.Result
}

// Sample estimates the size from look-ups. A request is one step of a look-up, with the greeting that it may need.
func (s *session) Sample(ctx context.Context, plan crawl.Plan) crawl.Sample {
	open := &sample{session: s, nodes: map[node.Key]*sampledNode{}}
	defer func() {
		for _, n := range open.nodes {
			if n.link != nil {
				n.Close()
			}
		}
	}()
	return kademlia.Sampler{Space: s.space, Config: s.cfg, VisitCost: visitCost, Ask: open.ask, Describe: open.describe}.
		Sample(ctx, plan)
}

func (s *sample) lock(key node.Key) *sampledNode {
	s.mu.Lock()
	n := s.nodes[key]
	if n == nil {
		n = &sampledNode{turn: make(chan struct{}, 1)}
		s.nodes[key] = n
	}
	s.mu.Unlock()
	n.turn <- struct{}{}
	return n
}

func (n *sampledNode) unlock() { <-n.turn }

func (s *sample) ask(ctx context.Context, q kademlia.Query) (reply kademlia.Reply, err error) {
	n := s.lock(q.To.Key)
	defer n.unlock()
	if n.link == nil {
		n.visit, n.result, err = s.connect(ctx, q.To, false, q.MaySend)
	} else {
		err = n.greetAgain(ctx, q.MaySend)
	}
	if err != nil {
		return kademlia.Reply{Result: n.result}, err
	}
	named, err := n.findNode(ctx, q.Target)
	return kademlia.Reply{Point: n.named.Point, Nodes: withoutSelf(named), Result: n.result}, err
}

// greetAgain gives a node the one try that it got when it was new. Repeated look-ups measure the loss only if a request
// is as likely to be lost the second time as the first.
func (v visit) greetAgain(ctx context.Context, maySend func() bool) error {
	v.heard, v.maySend = false, maySend
	defer func() { v.heard = true }()
	return v.greet(ctx)
}

func (s *sample) describe(ctx context.Context, answered node.Node, res *crawl.Result) {
	n := s.lock(answered.Key)
	v, own := n.visit, n.ownRecord(ctx)
	n.unlock() // look-ups need not wait for a TCP port
	v.describe(ctx, own, res)
}
