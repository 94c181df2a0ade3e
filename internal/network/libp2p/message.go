package libp2p

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/network/libp2p/p2p"
	"github.com/horizond/horizond/internal/node"
)

const (
	bucketSize = 20
	// maxNamed bounds the peers that are taken from one reply. It leaves room for networks with larger buckets.
	maxNamed = 5 * bucketSize
	// maxIDSize is above that of any real peer ID, which is a key of up to 42 bytes or a hash of 32.
	maxIDSize = 66
)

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

// parseReply returns the peers in a reply. It leaves out those whose ID is not valid.
func parseReply(reply []byte) ([]kademlia.Contact, error) {
	named := make([]kademlia.Contact, 0, bucketSize)
	err := p2p.EachField(reply, func(field int, value []byte) {
		if field != fieldCloserPeers || len(named) == maxNamed {
			return
		}
		if contact, valid := parsePeer(value); valid {
			named = append(named, contact)
		}
	})
	return named, err
}

func parsePeer(entry []byte) (c kademlia.Contact, valid bool) {
	err := p2p.EachField(entry, func(field int, value []byte) {
		switch field {
		case fieldPeerID:
			if id, err := peer.IDFromBytes(value); err == nil && len(id) <= maxIDSize {
				c.Key, c.Point = node.Named(id.String()), pointOf(value)
			}
		case fieldPeerAddr:
			m, _ := multiaddr.NewMultiaddrBytes(value) // one that cannot be read cannot be dialled
			if addr, dialable := p2p.AddrOf(m); dialable {
				addAddr(&c.Node, addr)
			}
		}
	})
	return c, err == nil && c.Key.IsValid()
}
