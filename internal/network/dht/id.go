package dht

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math/bits"
	"math/rand/v2"
	"net/netip"
)

const idSize = 20

var be = binary.BigEndian

// nodeID places a node, or a target, in the DHT's space.
type nodeID [idSize]byte

func randomID(random *rand.Rand) nodeID {
	return makeID(random.Uint64(), random.Uint64())
}

// makeID returns an ID that starts with top, and whose other bits follow from rest.
func makeID(top, rest uint64) (id nodeID) {
	be.PutUint64(id[:], top)
	be.PutUint64(id[8:], rest)
	be.PutUint32(id[16:], uint32(mix(rest)))
	return id
}

// top returns the first 64 bits, which are enough to tell distances apart.
func (id nodeID) top() uint64 { return be.Uint64(id[:]) }

// distance returns the XOR distance as a share of the whole space, times 2^64.
func (id nodeID) distance(other nodeID) uint64 { return id.top() ^ other.top() }

// sharedBits returns the length of the common prefix, up to 64.
func (id nodeID) sharedBits(other nodeID) int { return bits.LeadingZeros64(id.distance(other)) }

func (id nodeID) compare(other nodeID) int { return bytes.Compare(id[:], other[:]) }

// mix is the finaliser of SplitMix64.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// passesBEP42 reports whether id is one that a node at ip may have. Local
// addresses may have any.
func (id nodeID) passesBEP42(ip netip.Addr) bool {
	if ip.IsLoopback() || ip.IsPrivate() || ip.IsLinkLocalUnicast() {
		return true
	}
	choice, b := id[idSize-1]&7, ip.As16()
	var masked []byte
	if ip.Is4() {
		masked = be.AppendUint32(nil, be.Uint32(b[12:])&0x030f3fff|uint32(choice)<<29)
	} else {
		masked = be.AppendUint64(nil, be.Uint64(b[:])&0x0103070f1f3f7fff|uint64(choice)<<61)
	}
	const boundBits = 21
	return (crc32.Checksum(masked, castagnoli)^be.Uint32(id[:]))>>(32-boundBits) == 0
}
