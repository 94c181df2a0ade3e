package pool

import (
	"net/netip"
	"slices"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/wire"
)

const (
	// queueSize bounds how long a batch holds the write lock.
	queueSize = 512
	// chunkSize is how many sightings' memory is loaded together.
	chunkSize = 64
)

// Sighting is what one message says of one peer.
type Sighting struct {
	Addr netip.AddrPort
	// Hops is the peer's distance from the source; it lies one farther from here.
	Hops uint8
	// Known says which of Traits the message speaks of. The rest are left alone.
	Traits, Known Traits
}

// sighting is a [Sighting] that has been checked.
type sighting struct {
	key           key
	traits, known Traits
	hop           uint8
}

// Add queues one sighting by src, and reports whether src is believed about it.
func (h *Handle) Add(src *Source, s Sighting) bool {
	h.reserve(src)
	if !h.accepts(src, scope.OfPeer(s.Addr), s.Hops) {
		return false
	}
	k := h.pool.keyOf(s.Addr)
	if k&keyIPv6 != 0 {
		h.ipv6[k] = s.Addr
	}
	known := s.Known & allTraits
	h.enqueue(k, s.Hops, s.Traits&known, known)
	return true
}

// AddUltraPong queues a sighting by src for each item of pong.
func (h *Handle) AddUltraPong(src *Source, pong wire.UltraPong) {
	for ; len(pong) >= recordSize; pong = pong[recordSize:] {
		h.reserve(src)
		item := le.Uint64(pong)
		k, hops, flags := key(item)&keyIPv4Bits, uint8(item>>48), Traits(item>>56)
		reach := k.scope()
		if k.port() == 0 {
			reach = scope.None
		}
		if h.accepts(src, reach, hops) {
			h.enqueue(k, hops, flags, wireFlags)
		}
	}
}

// enqueue fills the fields in place: copying a struct that was just built from
// narrow stores stalls the processor.
func (h *Handle) enqueue(k key, hops uint8, traits, known Traits) {
	h.queue = h.queue[:len(h.queue)+1]
	in := &h.queue[len(h.queue)-1]
	in.key, in.hop, in.traits, in.known = k, hops+1, traits, known
}

func (h *Handle) reserve(src *Source) {
	if src != h.source || len(h.queue) == queueSize {
		h.Flush()
		h.source = src
	}
}

func (h *Handle) accepts(src *Source, reach scope.Scope, hops uint8) bool {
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

// apply empties the queue into the pool.
func (h *Handle) apply() {
	p, queue := h.pool, h.queue
	h.queue = h.queue[:0]
	p.mu.Lock()
	defer p.mu.Unlock()
	for chunk := range slices.Chunk(queue, chunkSize) {
		h.applyChunk(chunk)
	}
	p.refused.Invalid += h.refused.Invalid
	p.refused.OutOfScope += h.refused.OutOfScope
	h.refused = Refused{}
	if len(h.ipv6) > 0 {
		clear(h.ipv6)
	}
}

// applyChunk goes over the sightings several times. Each misses the cache for its
// slot and then for its record, and this way the misses of each kind overlap.
func (h *Handle) applyChunk(chunk []sighting) {
	p := h.pool
	var hashes [chunkSize]uint64
	for i := range chunk {
		hashes[i] = p.index.hash(chunk[i].key)
	}
	p.index.warm(hashes[:len(chunk)])

	var slots [chunkSize]*slot
	records := make([]*record, 0, chunkSize)
	for i := range chunk {
		s := p.index.find(chunk[i].key, hashes[i])
		slots[i] = s
		if s != nil {
			if b := p.buckets.at(s.bucket()); s.pos < b.size {
				records = append(records, b.record(s.pos))
			}
		}
	}
	var sum key
	for _, r := range records {
		sum += r.key()
	}
	p.index.sink = uint64(sum)

	changes := p.index.changes
	for i := range chunk {
		if p.index.changes != changes {
			slots[i] = p.index.find(chunk[i].key, hashes[i])
		}
		h.applyOne(&chunk[i], hashes[i], slots[i])
	}
}

func (h *Handle) applyOne(in *sighting, hash uint64, s *slot) {
	p, src := h.pool, h.source
	switch {
	case s == nil:
		if !p.spendQuota(src) || !p.evictIfFull(src, hash) {
			return
		}
		s = p.insertPeer(in.key, hash, in.hop, in.traits, h.ipv6[in.key])
		p.owners.add(s, src)
	case s.hop == self:
		return
	case s.owner != src.owner:
		p.owners.remove(s)
	}
	if s.owner != 0 && in.hop < s.hop {
		p.owners.move(s, in.hop)
	}
	s.sight(in.hop, p.now)
	p.change(s, min(s.hop, in.hop), s.traits()&^in.known|in.traits)
}

// insertPeer counts a new peer. addr is needed only for an IPv6 one.
func (p *Pool) insertPeer(k key, hash uint64, hop uint8, traits Traits, addr netip.AddrPort) *slot {
	if k&keyIPv6 != 0 {
		p.ipv6[k] = addr
	}
	s := p.index.insert(k, hash)
	p.change(s, hop, traits)
	p.peers++
	return s
}
