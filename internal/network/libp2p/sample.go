package libp2p

import (
	"context"
	"errors"
	"net/netip"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/node"
)

const (
	// visitCost is the most requests that a table takes in a network that is small enough to be worth a full crawl.
	visitCost = 10
	// linger is how long a sample keeps an unused connection. Look-ups come back to the peers that they start from,
	// and go-libp2p takes only 16 connections from one address before it slows them to one in 5 s.
	linger = 5 * time.Second
)

var errNoBudget = errors.New("the budget is spent")

// Sample implements [crawl.Sampler].
func (s *session) Sample(ctx context.Context, plan crawl.Plan) crawl.Sample {
	links := &linkPool{session: s, links: map[node.Key]*sharedLink{}}
	defer links.close()
	return kademlia.Sampler{Space: space, Config: s.cfg, Ask: links.ask, VisitCost: visitCost}.Sample(ctx, plan)
}

// linkPool lets the requests of a sample share one connection to each peer.
type linkPool struct {
	session *session

	mu    sync.Mutex // guards links, and the users and timers in them
	links map[node.Key]*sharedLink
}

type sharedLink struct {
	connecting sync.Once
	link       *link
	err        error

	users int
	timer *time.Timer // closes it while it has no users
}

func (p *linkPool) ask(ctx context.Context, q kademlia.Query) (kademlia.Reply, error) {
	maySend := sync.OnceValue(q.MaySend) // a dial and the request that follows it count as one
	pace := func(ctx context.Context, addr netip.AddrPort) error {
		if err := p.session.pace(ctx, addr); err != nil || maySend() {
			return err
		}
		return errNoBudget
	}
	shared := p.acquire(q.To.Key)
	shared.connecting.Do(func() { shared.link, shared.err = p.session.connect(ctx, q.To, pace) })
	if err := shared.err; err != nil {
		p.release(q.To.Key, shared, false)
		if errors.Is(err, errNoBudget) {
			maySend() // so that the sampler hears of it for this request too, and does not blame the peer
		}
		return kademlia.Reply{Result: failedAt(err)}, err
	}
	if !maySend() {
		p.release(q.To.Key, shared, true)
		return kademlia.Reply{}, errNoBudget
	}
	defer context.AfterFunc(ctx, shared.link.close)()
	named, err := shared.link.findNode(q.Target)
	defer p.release(q.To.Key, shared, err == nil)
	res, err := shared.link.result(err)
	if isPartial(res) { // it answered earlier, but an empty reply would pass for an empty table
		res.Tags, res.Busy = nil, true
	}
	return kademlia.Reply{Point: shared.link.point, Nodes: named, Result: res}, err
}

func (p *linkPool) acquire(key node.Key) *sharedLink {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.links[key] == nil {
		p.links[key] = new(sharedLink)
	}
	shared := p.links[key]
	shared.users++
	return shared
}

// release ends one use of a link. One that did not work is given to no further request.
func (p *linkPool) release(key node.Key, shared *sharedLink, works bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	shared.users--
	if !works && p.links[key] == shared {
		delete(p.links, key)
	}
	switch {
	case shared.link == nil || shared.users > 0:
	case p.links[key] != shared:
		go shared.link.close()
	case shared.timer == nil:
		shared.timer = time.AfterFunc(linger, func() { p.closeIfUnused(key, shared) })
	default:
		shared.timer.Reset(linger)
	}
}

func (p *linkPool) closeIfUnused(key node.Key, shared *sharedLink) {
	p.mu.Lock()
	unused := shared.users == 0 && p.links[key] == shared
	if unused {
		delete(p.links, key)
	}
	p.mu.Unlock()
	if unused {
		shared.link.close()
	}
}

// close is called once all requests have returned.
func (p *linkPool) close() {
	p.mu.Lock()
	links := p.links
	p.links = nil
	p.mu.Unlock()
	for _, shared := range links {
		shared.timer.Stop()
		shared.link.close()
	}
}
