package engine

import (
	"container/list"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/horizond/horizond/internal/netutil/scope"
)

// pendingHandshakes holds the accepted connections of all loops until their handshake
// ends. When full it evicts the oldest, since honest handshakes finish quickly.
// Whoever is returned an evicted connection must reject it.
type pendingHandshakes struct {
	closing atomic.Int32 // evicted, but not yet closed by their loops

	mu             sync.Mutex                      // guards the rest, and each pendingConn.element
	maxConnections int                             // pending ones and links together
	conns          list.List                       // oldest first
	byHost         map[netip.Prefix][]*pendingConn // the untrusted ones, oldest first
}

// add inserts c, and returns the connection that was evicted for it, if any.
func (p *pendingHandshakes) add(c *pendingConn, links int) (evicted *pendingConn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	host := scope.Host(c.remote.Addr())
	if others := p.byHost[host]; len(others) >= maxHandshakesPerHost {
		evicted = p.evict(others[0])
	} else if p.conns.Len() >= min(maxHandshakes, p.maxConnections-links) {
		evicted = p.evict(p.oldest())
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

// finish removes c, which is to become a link. It reports false if c has been evicted.
func (p *pendingHandshakes) finish(c *pendingConn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.remove(c)
}

// forget is told of each connection that has closed without becoming a link.
func (p *pendingHandshakes) forget(c *pendingConn) {
	if !p.finish(c) {
		p.closing.Add(-1)
	}
}

// evictOldest returns nil if there is none.
func (p *pendingHandshakes) evictOldest() *pendingConn {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.evict(p.oldest())
}

func (p *pendingHandshakes) evictExpired(now time.Duration) (evicted []*pendingConn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for c := p.oldest(); c != nil && c.deadline <= now; c = p.oldest() {
		evicted = append(evicted, p.evict(c))
	}
	return evicted
}

// The methods below need the lock.

func (p *pendingHandshakes) oldest() *pendingConn {
	if p.conns.Len() == 0 {
		return nil
	}
	return p.conns.Front().Value.(*pendingConn)
}

func (p *pendingHandshakes) evict(c *pendingConn) *pendingConn {
	if c != nil {
		p.remove(c)
		p.closing.Add(1)
	}
	return c
}

func (p *pendingHandshakes) remove(c *pendingConn) (found bool) {
	if c.element == nil {
		return false
	}
	p.conns.Remove(c.element)
	c.element = nil
	host := scope.Host(c.remote.Addr())
	if others := slices.DeleteFunc(p.byHost[host], func(other *pendingConn) bool { return other == c }); len(others) > 0 {
		p.byHost[host] = others
	} else {
		delete(p.byHost, host)
	}
	return true
}
