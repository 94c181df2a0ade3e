package pool

import (
	"net/netip"

	"github.com/horizond/horizond/wire"
)

// Handle is one goroutine's way into a pool. It queues sightings and keeps the
// read lock from one query to the next, so that a batch of messages takes a lock
// once. Call [Handle.Flush] at the end of each batch.
type Handle struct {
	pool    *Pool
	reading bool

	source  *Source // of all that is queued
	queue   []sighting
	ipv6    map[key]netip.AddrPort // the addresses of queued IPv6 keys
	refused Refused

	cursors [cursorCount]cursor
	answers [pickSize]wire.UltraPong // in place: a small allocation would lie beside another loop's
	joined  []byte                   // the answers that are more than one run
}

// NewHandle returns a handle, which is not safe for concurrent use.
func (p *Pool) NewHandle() *Handle {
	return &Handle{pool: p, queue: make([]sighting, 0, queueSize), ipv6: map[key]netip.AddrPort{}}
}

// Flush applies the queued sightings, and releases the pool's lock.
func (h *Handle) Flush() {
	if h.reading {
		h.reading = false
		h.pool.mu.RUnlock()
	}
	if len(h.queue) > 0 || h.refused != (Refused{}) {
		h.apply()
	}
}

// beginRead makes sure that a query sees every sighting queued before it.
func (h *Handle) beginRead() {
	if !h.reading || len(h.queue) > 0 {
		h.Flush()
		h.pool.mu.RLock()
		h.reading = true
	}
}

// Neighbour identifies the peer at the other end of a link.
type Neighbour struct {
	Addr netip.AddrPort
	// Anonymous means that Addr is only the link's end, not where the peer
	// listens. Such a peer is counted, but never handed out.
	Anonymous bool
}

func (p *Pool) neighbourKey(n Neighbour) key {
	if n.Anonymous {
		return p.keyOf(n.Addr) | keyAnonymous
	}
	return p.keyOf(n.Addr)
}

// Link holds n at hop 1 until [Handle.Unlink], and sets those of its traits that
// are in known. Calling it again only sets traits.
func (h *Handle) Link(src *Source, n Neighbour, traits, known Traits) {
	h.Flush()
	p, k := h.pool, h.pool.neighbourKey(n)
	p.mu.Lock()
	defer p.mu.Unlock()
	hash := p.index.hash(k)
	s := p.index.find(k, hash)
	if s == nil {
		p.evictIfFull(src, hash) // a link is counted even in a full pool
		s = p.insertPeer(k, hash, 1, 0, n.Addr)
	}
	if s.hop != self {
		s.live |= linked
		p.owners.remove(s)
		p.change(s, 1, s.traits()&^known|traits&known&allTraits)
	}
}

// Unlink ends what [Handle.Link] began, and returns the traits that n had.
// The peer stays for as long as another sighting of it lasts.
func (h *Handle) Unlink(n Neighbour) Traits {
	h.Flush()
	p, k := h.pool, h.pool.neighbourKey(n)
	p.mu.Lock()
	defer p.mu.Unlock()
	s := p.index.find(k, p.index.hash(k))
	if s == nil || s.hop == self {
		return 0
	}
	traits := s.traits()
	s.live &^= linked
	p.recount(s, traits&^Authenticated)
	return traits
}
