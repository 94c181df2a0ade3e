package pool

import (
	"net/netip"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/wire"
)

// queueSize bounds how long a batch holds a write lock.
const queueSize = 2048

// Sighting is what one message says of one peer.
type Sighting struct {
	Addr netip.AddrPort
	// Hops is the peer's distance from the source; it lies one farther from here.
	Hops uint8
	// Known says which of Traits the message sets or clears. The peer keeps its other traits.
	Traits, Known Traits
}

// sighting is a [Sighting] that has been checked.
type sighting struct {
	key           key
	hash          uint64
	library       library
	traits, known Traits
	hop           uint8
	hasLibrary    bool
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

// AddPong is [Handle.Add] for a sighting that also says how much the peer shares.
func (h *Handle) AddPong(src *Source, s Sighting, files, kib uint32) bool {
	if !h.Add(src, s) {
		return false
	}
	in := &h.queue[len(h.queue)-1]
	in.library, in.hasLibrary = library{files, kib}, true
	return true
}

// AddPongView is [Handle.AddPong] straight from the wire, at a fraction of the cost.
// hops is from the pong's header.
func (h *Handle) AddPongView(src *Source, pong wire.PongView, hops uint8, claims wire.Claims) {
	h.reserve(src)
	if k := key(pong.Addr()); h.accepts(src, k.peerScope(), hops) {
		files, known := pong.Files(), Traits(claims.Known)&wireFlags
		in := h.enqueue(k, hops, Traits(claims.Flags)&known|Sharing*Traits(min(files, 1)), known|Sharing)
		in.library, in.hasLibrary = library{files, pong.KiB()}, true
	}
}

// AddUltraPong queues a sighting by src for each item of pong.
func (h *Handle) AddUltraPong(src *Source, pong wire.UltraPong) {
	for ; len(pong) >= recordSize; pong = pong[recordSize:] {
		h.reserve(src)
		item := le.Uint64(pong)
		k, hops, flags := key(item)&keyIPv4Bits, uint8(item>>48), Traits(item>>56)
		if h.accepts(src, k.peerScope(), hops) {
			h.enqueue(k, hops, flags, wireFlags)
		}
	}
}

// enqueue fills the fields in place: copying a struct that was just built from
// narrow stores stalls the processor.
func (h *Handle) enqueue(k key, hops uint8, traits, known Traits) *sighting {
	h.queue = h.queue[:len(h.queue)+1]
	in := &h.queue[len(h.queue)-1]
	in.key, in.hash, in.hop, in.traits, in.known, in.hasLibrary = k, h.pool.hash(k), hops+1, traits, known, false
	return in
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
