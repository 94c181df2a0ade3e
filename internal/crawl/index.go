package crawl

import (
	"encoding/binary"
	"net/netip"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
)

// id numbers the nodes of a crawl in the order of their discovery.
type id = size.Node

// packedKey is an IPv4 address and its port, or isWide and a place in index.wide.
type packedKey uint64

const isWide packedKey = 1 << 63

// index gives each node an id. IPv4 nodes, which come by the million, are held
// without pointers, so that the garbage collector has nothing to trace.
type index struct {
	keys    []packedKey
	ids     map[packedKey]id
	wide    []wideNode
	wideIDs map[node.Key]id
}

// wideNode is a node with an IPv6 address or a name.
type wideNode struct {
	node.Node
	answeredAt netip.Addr
	reopened   uint8 // how often it was tried anew, for a new address
}

func newIndex() index { return index{ids: map[packedKey]id{}, wideIDs: map[node.Key]id{}} }

// id returns the number of a node, which gets the next one if it is new.
func (x *index) id(key node.Key) id {
	next := id(len(x.keys))
	if ip := key.IP().Unmap(); ip.Is4() {
		b := ip.As4()
		packed := packedKey(binary.BigEndian.Uint32(b[:]))<<16 | packedKey(key.Addr.Port())
		if known, found := x.ids[packed]; found {
			return known
		}
		x.ids[packed], x.keys = next, append(x.keys, packed)
		return next
	}
	identity := Identity(key)
	if known, found := x.wideIDs[identity]; found {
		return known
	}
	x.wideIDs[identity], x.keys = next, append(x.keys, isWide|packedKey(len(x.wide)))
	x.wide = append(x.wide, wideNode{Key: key})
	return next
}

// wideNode returns nil for an IPv4 node. The pointer is good until the next new id.
func (x *index) wideNode(n id) *wideNode {
	if x.keys[n]&isWide == 0 {
		return nil
	}
	return &x.wide[x.keys[n]&^isWide]
}

// key returns the first key by which n was known.
func (x *index) key(n id) node.Key {
	if wide := x.wideNode(n); wide != nil {
		return wide.Key
	}
	var b [4]byte
	binary.BigEndian.PutUint32(b[:], uint32(x.keys[n]>>16))
	return node.At(netip.AddrPortFrom(netip.AddrFrom4(b), uint16(x.keys[n])))
}

// ip returns the IP address of n. A named node has one only once it has answered there.
func (x *index) ip(n id) netip.Addr {
	if key := x.key(n); key.Name == "" {
		return key.IP()
	}
	return x.wideNode(n).answeredAt
}

// Identity returns one value for all keys that count as one node. Those are the
// addresses of an IPv6 /64, since a single host can have them all.
func Identity(key node.Key) node.Key {
	switch ip := key.IP().Unmap(); {
	case key.Name != "":
		return key
	case ip.Is4(), ip.IsLoopback(), ip.IsLinkLocalUnicast():
		return node.At(scope.Canonical(key.Addr))
	default:
		return node.At(netip.AddrPortFrom(scope.Host(ip).Addr(), 0))
	}
}
