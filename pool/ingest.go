package pool

import (
	"net/netip"
	"unsafe"

	"github.com/horizond/horizond/internal/prefetch"
	"github.com/horizond/horizond/internal/scope"
	"github.com/horizond/horizond/wire"
)

const (
	// queueSize bounds how long a batch holds the write lock.
	queueSize = 512
	// How many sightings ahead of the one being applied the two loads start.
	slotAhead   = 24
	recordAhead = 8
)

// Sighting is news of one peer.
type Sighting struct {
	Addr netip.AddrPort
	// Hops is the peer's distance from the source; it lies one farther from here.
	Hops uint8
	// Known says which of Traits the news speaks of. The rest are left alone.
	Traits, Known Traits
}

// sighting is a [Sighting] that has been checked and hashed.
type sighting struct {
	key           key
	hash          uint64
	traits, known Traits
	hop           uint8
}

// Add queues one sighting by src, and reports whether src is believed about it.
func (h *Handle) Add(src *Source, s Sighting) bool {
	h.reserve(src, 1)
	if !h.believes(src, scope.OfPeer(s.Addr), s.Hops) {
		return false
	}
	k := h.pool.keyOf(s.Addr)
	if k&keyIPv6 != 0 {
		h.ipv6[k] = s.Addr
	}
	known := s.Known & allTraits
	h.queue = append(h.queue, sighting{k, h.pool.index.hash(k), s.Traits & known, known, s.Hops + 1})
	return true
}

// AddUltraPong queues a sighting by src for each item of pong.
func (h *Handle) AddUltraPong(src *Source, pong wire.UltraPong) {
	h.reserve(src, pong.Len())
	for ; len(pong) >= recordSize; pong = pong[recordSize:] {
		item := le.Uint64(pong)
		k, hops, flags := key(item)&keyIPv4Bits, uint8(item>>48), Traits(item>>56)
		reach := k.scope()
		if k.port() == 0 {
			reach = scope.None
		}
		if h.believes(src, reach, hops) {
			h.queue = append(h.queue, sighting{k, h.pool.index.hash(k), flags, wireFlags, hops + 1})
		}
	}
}

func (h *Handle) reserve(src *Source, n int) {
	if len(h.queue) > 0 && (src != h.source || len(h.queue)+n > queueSize) {
		h.Flush()
	}
	h.source = src
}

func (h *Handle) believes(src *Source, reach scope.Scope, hops uint8) bool {
	switch {
	case reach == scope.None || hops >= maxHop:
		h.refused.Invalid++
	case !src.scope.Shares(reach):
		h.refused.OutOfScope++
	default:
		return true
	}
	return false
}

// apply empties the queue into the pool. A sighting misses the cache twice, for
// its slot and then for its record, so both loads are started well ahead.
func (h *Handle) apply() {
	p, queue := h.pool, h.queue
	h.queue = h.queue[:0]
	p.mu.Lock()
	defer p.mu.Unlock()
	for i := -slotAhead; i < len(queue); i++ {
		if next := i + slotAhead; next < len(queue) {
			hash := queue[next].hash
			prefetch.Line(unsafe.Pointer(&p.index.segmentOf(hash).slots[hash%segmentSlots]))
		}
		if next := i + recordAhead; uint(next) < uint(len(queue)) {
			p.prefetchRecord(&queue[next])
		}
		if i >= 0 {
			h.applyOne(&queue[i])
		}
	}
	p.refused.Invalid += h.refused.Invalid
	p.refused.OutOfScope += h.refused.OutOfScope
	h.refused = Refused{}
	clear(h.ipv6)
}

func (p *Pool) prefetchRecord(in *sighting) {
	if s := p.index.find(in.key, in.hash); s != nil && s.hop != self && in.key.listed() {
		prefetch.Line(unsafe.Pointer(p.buckets.at(s.bucket()).record(s.pos)))
	}
}

func (h *Handle) applyOne(in *sighting) {
	p, src := h.pool, h.source
	s := p.index.find(in.key, in.hash)
	switch {
	case s == nil:
		if !p.withinQuota(src) || !p.makeRoom(src, in.hash) {
			return
		}
		s = p.admit(in.key, in.hash, in.hop, in.traits, h.ipv6[in.key])
		s.owner = src.owner
	case s.hop == self:
		return
	case s.owner != src.owner:
		s.owner = 0
	}
	s.sight(in.hop, p.now)
	p.change(s, min(s.hop, in.hop), s.traits()&^in.known|in.traits)
}

// admit counts a new peer. addr is needed only for an IPv6 one.
func (p *Pool) admit(k key, hash uint64, hop uint8, traits Traits, addr netip.AddrPort) *slot {
	if k&keyIPv6 != 0 {
		p.ipv6[k] = addr
	}
	s := p.index.insert(k, hash)
	s.hop = hop
	s.setTraits(traits)
	p.count(s)
	p.peers++
	return s
}
