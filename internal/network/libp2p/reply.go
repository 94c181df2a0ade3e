package libp2p

import (
	"sync"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/network/libp2p/p2p"
	"github.com/horizond/horizond/internal/node"
)

const (
	// maxNamed bounds the peers that are taken from one reply. It leaves room for networks with larger buckets.
	maxNamed = 5 * bucketSize
	// maxIDSize is above that of any real peer ID, which is a key of up to 42 bytes or a hash of 32.
	maxIDSize = 66
	// maxAddrSize is above that of any real address that can be dialled, whose longest part is a DNS name.
	maxAddrSize = 320
	// maxRemembered bounds a memo. It suits a network of some 30,000 peers with eight addresses each.
	maxRemembered = 1 << 18
)

// replyParser reads replies to FIND_NODE. A crawl hears each ID and address hundreds of times, so it converts each
// once. It is safe for concurrent use.
type replyParser struct {
	mu    sync.Mutex
	ids   memo[knownID]
	addrs memo[address]
}

type knownID struct {
	name  string
	point kademlia.Point
}

// parse returns the peers in a reply, with those of their addresses that can be dialled. It leaves out a peer whose
// ID is not valid.
func (p *replyParser) parse(reply []byte) ([]kademlia.Contact, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	named := make([]kademlia.Contact, 0, bucketSize)
	err := p2p.EachField(reply, func(field int, value []byte) {
		if field != fieldCloserPeers || len(named) == maxNamed {
			return
		}
		if contact, valid := p.parsePeer(value); valid {
			named = append(named, contact)
		}
	})
	return named, err
}

func (p *replyParser) parsePeer(entry []byte) (c kademlia.Contact, valid bool) {
	err := p2p.EachField(entry, func(field int, value []byte) {
		switch {
		case field == fieldPeerID && len(value) <= maxIDSize:
			id := p.ids.get(value, parseID)
			c.Key, c.Point = node.Named(id.name), id.point
		case field == fieldPeerAddr && len(value) <= maxAddrSize:
			if addr := p.addrs.get(value, parseAddr); addr.text != "" {
				addr.addTo(&c.Node)
			}
		}
	})
	return c, err == nil && c.Key.IsValid()
}

// parseID returns the zero value for an ID that is not valid.
func parseID(raw []byte) knownID {
	id, err := peer.IDFromBytes(raw)
	if err != nil {
		return knownID{}
	}
	return knownID{id.String(), pointOf(raw)}
}

// parseAddr returns the zero value for an address that cannot be read or dialled.
func parseAddr(raw []byte) address {
	m, _ := multiaddr.NewMultiaddrBytes(raw)
	if addr, dialable := p2p.AddrOf(m); dialable {
		return addressOf(addr)
	}
	return address{}
}

// memo remembers what a function made of some bytes. It starts anew when it is full.
type memo[T comparable] map[string]T

func (m *memo[T]) get(raw []byte, convert func([]byte) T) T {
	value, known := (*m)[string(raw)]
	if !known {
		if *m == nil || len(*m) == maxRemembered {
			*m = memo[T]{}
		}
		value = convert(raw)
		(*m)[string(raw)] = value
	}
	return value
}
