package dht

import (
	"encoding/binary"
	"hash/crc32"
	"math/rand/v2"
	"net/netip"

	"github.com/horizond/horizond/internal/crawl/kademlia"
)

const idSize = 20

var be = binary.BigEndian

// nodeID places a node, or a target, in the DHT's space.
type nodeID [idSize]byte

func randomID() nodeID { return makeID(kademlia.Point(rand.Uint64()), rand.Uint64()) }

// makeID returns an ID that starts with point, and whose other bits follow from rest.
func makeID(point kademlia.Point, rest uint64) (id nodeID) {
	be.PutUint64(id[:], uint64(point))
	be.PutUint64(id[8:], rest)
	be.PutUint32(id[16:], uint32(kademlia.Mix(rest)))
	return id
}

func (id nodeID) point() kademlia.Point { return kademlia.PointOf(id[:]) }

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
