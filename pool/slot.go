package pool

import (
	"encoding/binary"
	"math/bits"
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

const (
	self   = 0      // the hop of this node's own addresses
	linked = 1 << 0 // in slot.live: a link to the peer is open
)

// slot is a peer's entry in the index: half a cache line, and no pointer.
type slot struct {
	word    uint64 // the key, with the traits above it; 0 if the slot is empty
	stamps  stamps
	library library
	pos     uint32 // of the record in its bucket
	live    uint16 // bit h is set while a sighting at hop h lasts
	owner   uint16 // the number of the only source that has seen the peer, or noOwner
}

// library is what a peer's latest pong says that it shares.
type library struct{ files, kib uint32 }

func (s *slot) key() key { return key(s.word & (1<<keyBits - 1)) }

func (s *slot) traits() Traits { return Traits(s.word >> keyBits) }

// hop returns where the peer is counted, which is self if it has neither a link
// nor a sighting.
func (s *slot) hop() uint8 {
	return uint8(bits.TrailingZeros32(uint32(s.live&^linked|s.live&linked<<1)|1<<16)) & maxHop
}
