package crawl

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/size"
)

// id numbers the nodes of a crawl in the order of their discovery.
type id = size.Node

// packedAddr is an IPv4 address and its port, or isWide and a place in index.wide.
type packedAddr uint64

const isWide packedAddr = 1 << 63

// index gives each node an id. IPv4 nodes, which come by the million, are held
// without pointers, so that the garbage collector has nothing to trace.
type index struct {
	addrs   []packedAddr
	ids     table[packedAddr] // holds each id plus 1
	wide    []netip.AddrPort
	wideIDs map[netip.AddrPort]id
}

func newIndex() index { return index{ids: newTable[packedAddr](), wideIDs: map[netip.AddrPort]id{}} }

// id returns the number of the node at addr, which gets the next one if it is new.
func (x *index) id(addr netip.AddrPort) id {
	next := id(len(x.addrs))
	if key := pack(addr); key != isWide {
		if slot := x.ids.find(key); slot.value != 0 {
			return id(slot.value - 1)
		}
		x.ids.add(key, uint32(next)+1)
		x.addrs = append(x.addrs, key)
		return next
	}
	key := Identity(addr)
	if known, found := x.wideIDs[key]; found {
		return known
	}
	x.wideIDs[key], x.addrs = next, append(x.addrs, isWide|packedAddr(len(x.wide)))
	x.wide = append(x.wide, addr)
	return next
}

// pack returns isWide for an IPv6 address.
func pack(addr netip.AddrPort) packedAddr {
	ip := addr.Addr().Unmap()
	if !ip.Is4() {
		return isWide
	}
	b := ip.As4()
	return packedAddr(binary.BigEndian.Uint32(b[:]))<<16 | packedAddr(addr.Port())
}

// appendIDs appends the id of each of addrs.
func (x *index) appendIDs(ids []id, addrs []netip.AddrPort) []id {
	var keys [lookAhead]packedAddr
	for some := range slices.Chunk(addrs, lookAhead) {
		for i, addr := range some {
			keys[i] = pack(addr)
		}
		homes := x.ids.homes(keys[:len(some)])
		for i, addr := range some {
			if homes[i].value != 0 && homes[i].key == keys[i] {
				ids = append(ids, id(homes[i].value-1))
			} else {
				ids = append(ids, x.id(addr))
			}
		}
	}
	return ids
}

// addr returns the first address by which n was known.
func (x *index) addr(n id) netip.AddrPort {
	key := x.addrs[n]
	if key&isWide != 0 {
		return x.wide[key&^isWide]
	}
	var b [4]byte
	binary.BigEndian.PutUint32(b[:], uint32(key>>16))
	return netip.AddrPortFrom(netip.AddrFrom4(b), uint16(key))
}

// Identity returns one value for all addresses that count as one node. Those
// are the addresses of an IPv6 /64, since a single host can have them all.
func Identity(addr netip.AddrPort) netip.AddrPort {
	ip := addr.Addr().Unmap()
	if ip.Is4() || ip.IsLoopback() || ip.IsLinkLocalUnicast() {
		return scope.Canonical(addr)
	}
	return netip.AddrPortFrom(scope.Host(ip).Addr(), 0)
}
