package engine

import (
	"container/list"
	"net/netip"
	"slices"
	"sync"

	"github.com/horizond/horizond/internal/netutil/scope"
)

// pendingHandshakes holds accepted connections until their handshake ends.
// When full it evicts the oldest, since honest handshakes finish quickly.
type pendingHandshakes struct {
	maxConnections int // pending ones and links together

	mu     sync.Mutex                      // guards the rest, and each pendingConn.element
	conns  list.List                       // oldest first
	byHost map[netip.Prefix][]*pendingConn // the untrusted ones, oldest first
}

// add inserts c, and returns the connection that was evicted for it, if any.
func (p *pendingHandshakes) add(c *pendingConn, links int) (evicted *pendingConn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	host := scope.Host(c.remote.Addr())
	if others := p.byHost[host]; len(others) >= maxHandshakesPerHost {
		evicted = p.remove(others[0])
	} else if n := p.conns.Len(); n > 0 && n >= min(maxHandshakes, p.maxConnections-links) {
		evicted = p.remove(p.conns.Front().Value.(*pendingConn))
	}
	c.element = p.conns.PushBack(c)
	if !c.trusted {
		if p.byHost == nil {
			p.byHost = map[netip.Prefix][]*pendingConn{}
		}
		p.byHost[host] = append(p.byHost[host], c)
	}
	return evicted
}

// finish removes c, and reports false if it had been evicted.
func (p *pendingHandshakes) finish(c *pendingConn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return c.element != nil && p.remove(c) != nil
}

func (p *pendingHandshakes) takeOldest() *pendingConn {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.conns.Len() == 0 {
		return nil
	}
	return p.remove(p.conns.Front().Value.(*pendingConn))
}

func (p *pendingHandshakes) remove(c *pendingConn) *pendingConn {
	p.conns.Remove(c.element)
	c.element = nil
	host := scope.Host(c.remote.Addr())
	others := slices.DeleteFunc(p.byHost[host], func(other *pendingConn) bool { return other == c })
	if len(others) > 0 {
		p.byHost[host] = others
	} else {
		delete(p.byHost, host)
	}
	return c
}
