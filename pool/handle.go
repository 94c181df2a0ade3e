package pool

import (
	"net/netip"

	"github.com/horizond/horizond/wire"
)

// Handle is one goroutine's way into a pool. It queues sightings, so that a batch
// of messages takes a lock once. Call [Handle.Flush] at the end of each batch.
type Handle struct {
	pool *Pool

	source  *Source // of all queued sightings
	queue   []sighting
	ipv6    map[key]netip.AddrPort // the addresses of queued IPv6 keys
	refused Refused
	byShard [1 << maxShardBits][]sighting

	cursors [cursorCount]cursor
	answers [pickSize]wire.UltraPong // the result of pick
	joined  []byte                   // holds those answers that span pages or buckets
	copies  [pickSize]wire.UltraPong // the result of Pick
	copied  []byte                   // holds its items
}

// NewHandle returns a handle, which is not safe for concurrent use.
func (p *Pool) NewHandle() *Handle {
	return &Handle{pool: p, queue: make([]sighting, 0, queueSize), ipv6: map[key]netip.AddrPort{}}
}

// Flush applies the queued sightings.
func (h *Handle) Flush() {
	if len(h.queue) > 0 || h.refused != (Refused{}) {
		h.apply()
	}
}

// readAll is [Pool.readAll] after a flush, so that a query sees every sighting queued before it.
func (h *Handle) readAll() shardSet {
	h.Flush()
	return h.pool.readAll()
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
	hash := p.hash(k)
	sh := p.lockShardOf(hash)
	defer sh.unlock()
	s := sh.index.find(k, hash)
	switch {
	case s == nil:
		if !sh.makeRoom(src, hash) {
			p.peers.Add(1) // a link is counted even in a full pool
		}
		s = sh.index.insert(k, hash)
		if k&keyIPv6 != 0 {
			sh.ipv6[k] = n.Addr
		}
	case s.live == 0: // this node's own address
		return
	}
	was := s.hop()
	sh.owners.remove(s, was)
	s.live |= linked
	sh.change(s, was, s.traits()&^known|traits&known&allTraits)
}

// Unlink ends what [Handle.Link] began, and returns the traits that n had.
// The peer stays for as long as another sighting of it lasts.
func (h *Handle) Unlink(n Neighbour) Traits {
	h.Flush()
	k := h.pool.neighbourKey(n)
	hash := h.pool.hash(k)
	sh := h.pool.lockShardOf(hash)
	defer sh.unlock()
	s := sh.index.find(k, hash)
	if s == nil || s.live == 0 {
		return 0
	}
	was, traits := s.hop(), s.traits()
	s.live &^= linked
	sh.recount(s, was, traits&^Authenticated)
	return traits
}
