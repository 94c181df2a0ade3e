package pool

import (
	"encoding/binary"
	"math/bits"
	"net/netip"

	"github.com/cespare/xxhash/v2"

	"github.com/horizond/horizond/internal/netutil/scope"
)

var le = binary.LittleEndian

// Traits are what is known of a peer. The low 8 bits are its [wire.Flags].
type Traits uint16

// The traits beyond the flags of the wire.
const (
	Sharing Traits = 1 << (8 + iota)
	Authenticated

	wireFlags Traits = 0xff
	traitBits        = 10
	allTraits Traits = 1<<traitBits - 1
)

// A key is never 0. For an IPv4 peer it is the first six bytes of its record;
// for any other, a mark and a hash of its address.
type key uint64

const (
	keyBits          = 64 - traitBits
	keyIPv6      key = 1 << (keyBits - 1)
	keyAnonymous key = 1 << (keyBits - 2) // a link with no listening port
	keyIPv4Bits  key = 1<<48 - 1
)

// listed reports whether the peer has a record, and so can be handed out.
func (k key) listed() bool { return k <= keyIPv4Bits }

func (k key) scope() scope.Scope { return scope.OfIPv4(byte(k), byte(k>>8)) }

func (k key) port() uint16 { return uint16(k >> 32) }

func (p *Pool) keyOf(addr netip.AddrPort) key {
	ip := addr.Addr().Unmap()
	if ip.Is4() {
		b := ip.As4()
		return key(le.Uint32(b[:])) | key(addr.Port())<<32
	}
	var d xxhash.Digest
	d.ResetWithSeed(p.index.seed)
	var b [18]byte
	*(*[16]byte)(b[:]) = ip.As16()
	le.PutUint16(b[16:], addr.Port())
	_, _ = d.Write(b[:]) // never fails
	return keyIPv6 | key(d.Sum64())&(keyAnonymous-1)
}

// addrOf needs the lock for an IPv6 key.
func (p *Pool) addrOf(k key) netip.AddrPort {
	if k&keyIPv6 != 0 {
		return p.ipv6[k]
	}
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{byte(k), byte(k >> 8), byte(k >> 16), byte(k >> 24)}), k.port())
}

// A tick is the unit of the pool's clock. A slot keeps only the low byte of
// one, which is enough as long as no sighting grows 256 ticks old unswept.
type tick int64

const (
	lifetimeTicks = 240
	maxStepTicks  = 255 - lifetimeTicks
)

// when returns the latest tick, up to now, that ends in stamp.
func (now tick) when(stamp uint8) tick { return now - tick(uint8(now)-stamp) }

const (
	self   = 0      // the hop of this node's own addresses
	linked = 1 << 0 // in slot.live: a link to the peer is open
)

// slot is a peer's entry in the index: half a cache line, and no pointer.
//
// Each of its live sightings is farther and newer than the one before, so the
// nearest always expires first.
type slot struct {
	word  uint64 // the key, with the traits above it; 0 if the slot is empty
	pos   uint32 // of the record in its bucket
	live  uint16 // bit h is set while a sighting at hop h lasts
	owner uint16 // the only source that has seen the peer, or 0
	hop   uint8  // where the peer is counted
	seen  [maxHop]uint8
}

func (s *slot) key() key { return key(s.word & (1<<keyBits - 1)) }

func (s *slot) traits() Traits { return Traits(s.word >> keyBits) }

func (s *slot) bucket() bucketID { return bucketFor(s.key().scope(), s.hop, uint8(s.traits())) }

func (s *slot) nearest() uint8 { return uint8(max(bits.TrailingZeros16(s.live), 1)) }

// sight records a sighting, which outlasts all farther ones.
func (s *slot) sight(hop uint8, now tick) {
	if hop == 1 && s.live&linked != 0 {
		return // it is at hop 1 only for as long as the link is open
	}
	bit := uint16(1) << (hop & maxHop)
	s.live = s.live&(bit-1) | bit
	s.seen[hop-1] = uint8(now)
}

// lastSeen is valid for a peer that is live and not linked.
func (s *slot) lastSeen(now tick) tick { return now.when(s.seen[bits.Len16(s.live)-2]) }

// age drops the sightings that have expired, and returns when the oldest of the
// rest was made.
func (s *slot) age(now tick) (oldest tick) {
	for hops := s.live &^ linked; hops != 0; hops &= hops - 1 {
		hop := bits.TrailingZeros16(hops)
		if made := now.when(s.seen[hop-1]); now-made <= lifetimeTicks {
			return made
		}
		s.live &^= 1 << hop
	}
	return now
}
