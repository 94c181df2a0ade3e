package libp2p

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/network/libp2p/p2p"
)

const bucketSize = 20

// findNodeType is the first field of a request for the nearest peers, and of its reply.
const findNodeType = "\x08\x04"

// The fields of a DHT message, and of a peer in it.
const (
	fieldKey         = 2
	fieldCloserPeers = 8

	fieldPeerID   = 1
	fieldPeerAddr = 2
)

var space = kademlia.NewSpace(bucketSize, func(nonce uint64) kademlia.Point {
	key := targetKey(nonce)
	return pointOf(key[:])
})

// pointOf returns the place of a peer ID, or of a request's key.
func pointOf(key []byte) kademlia.Point {
	hash := sha256.Sum256(key)
	return kademlia.PointOf(hash[:])
}

// targetKey has the form of a peer ID, a SHA-256 multihash, since not all implementations take any key.
func targetKey(nonce uint64) [2 + sha256.Size]byte {
	key := [2 + sha256.Size]byte{0x12, sha256.Size}
	binary.BigEndian.PutUint64(key[2:], nonce)
	return key
}

func findNodeRequest(target kademlia.Target) []byte {
	key := targetKey(target.Nonce)
	return p2p.AppendField([]byte(findNodeType), fieldKey, key[:])
}
