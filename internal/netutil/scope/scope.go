// Package scope sorts addresses by how far they reach, and holds the rules that
// keep narrow addresses from leaking to wide peers.
package scope

import (
	"net/netip"
	"slices"
)

// Scope is the reach of an address. A greater one is wider.
type Scope uint8

// The scopes. None is for addresses that cannot be a peer's: unspecified,
// multicast, broadcast and reserved ones.
const (
	None Scope = iota
	Loopback
	Private
	Public
)

func (s Scope) String() string { return [...]string{"none", "loopback", "private", "public"}[s] }

// Of returns the scope of ip.
func Of(ip netip.Addr) Scope {
	switch ip = ip.Unmap(); {
	case ip.Is4():
		b := ip.As4()
		return OfIPv4(b[0], b[1])
	case ip.IsLoopback():
		return Loopback
	case ip.IsPrivate(), ip.IsLinkLocalUnicast():
		return Private
	case ip.IsGlobalUnicast():
		return Public
	}
	return None
}

// OfPeer is [Of] for a listening address, which also needs a port.
func OfPeer(addr netip.AddrPort) Scope {
	if addr.Port() == 0 {
		return None
	}
	return Of(addr.Addr())
}

// OfIPv4 returns the scope of the IPv4 addresses that start with a.b.
// It is one load, with no branch to mispredict.
func OfIPv4(a, b byte) Scope { return ipv4[a][b] }

var ipv4 [256][256]Scope

func init() {
	for a := 1; a < 224; a++ {
		for b := range 256 {
			switch {
			case a == 127:
				ipv4[a][b] = Loopback
			case a == 10, a == 172 && b&0xf0 == 16, a == 192 && b == 168,
				a == 169 && b == 254, a == 100 && b&0xc0 == 64:
				ipv4[a][b] = Private
			default:
				ipv4[a][b] = Public
			}
		}
	}
}

// Shares reports whether a peer of scope s may be believed about, and told of,
// an address of scope other.
func (s Scope) Shares(other Scope) bool { return s != None && other >= s }

// Set holds the scopes in which the user gave an address: the only ones dialled.
type Set uint8

// With returns the set with the scope of ip added.
func (s Set) With(ip netip.Addr) Set { return (s | 1<<Of(ip)) &^ (1 << None) }

// Allows reports whether addr may be dialled.
func (s Set) Allows(addr netip.AddrPort) bool { return s&(1<<OfPeer(addr)) != 0 }

// Host returns the addresses that one party is taken to control along with ip:
// itself for IPv4, its /64 for IPv6.
func Host(ip netip.Addr) netip.Prefix {
	ip = ip.Unmap()
	prefix, _ := ip.Prefix(min(ip.BitLen(), 64)) // the length is always in range
	return prefix
}

// Prefixes is a list of networks, such as the trusted or the excluded ones.
type Prefixes []netip.Prefix

// Contains reports whether ip lies in one of the networks.
func (p Prefixes) Contains(ip netip.Addr) bool {
	ip = ip.Unmap().WithZone("")
	return slices.ContainsFunc(p, func(prefix netip.Prefix) bool { return prefix.Contains(ip) })
}

// Canonical returns addr with IPv4 unmapped, so that one peer has one spelling.
func Canonical(addr netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}
