package pool

import (
	"net/netip"

	"github.com/cespare/xxhash/v2"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/wire"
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

// peerScope is [scope.OfPeer] for the key of an IPv4 peer.
func (k key) peerScope() scope.Scope {
	if port := uint16(k >> 32); port == 0 {
		return scope.None
	}
	return k.scope()
}

func (p *Pool) keyOf(addr netip.AddrPort) key {
	ip := addr.Addr().Unmap()
	if ip.Is4() {
		b := ip.As4()
		return key(le.Uint32(b[:])) | key(addr.Port())<<32
	}
	var d xxhash.Digest
	d.ResetWithSeed(p.seed)
	var b [18]byte
	*(*[16]byte)(b[:]) = ip.As16()
	le.PutUint16(b[16:], addr.Port())
	_, _ = d.Write(b[:]) // never fails
	return keyIPv6 | key(d.Sum64())&(keyAnonymous-1)
}

func (sh *shard) addrOf(k key) netip.AddrPort {
	if k&keyIPv6 != 0 {
		return sh.ipv6[k]
	}
	return wire.PackedAddr(k).AddrPort()
}
