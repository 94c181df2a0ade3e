package bitcoin

import (
	"crypto/sha3"
	"encoding/base32"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/horizond/horizond/internal/node"
)

// The limits of BIP 155.
const (
	maxListed   = 1000 // addresses in a message
	maxHostSize = 512
)

// The kinds of address in addrv2, which BIP 155 calls networks.
const (
	kindIPv4 = 1 + iota
	kindIPv6
	kindTorV2
	kindTorV3
	kindI2P
	kindCJDNS
)

var kinds = map[uint64]struct {
	name string
	size int
}{
	kindIPv4: {"IPv4", 4}, kindIPv6: {"IPv6", 16}, kindTorV2: {"Tor v2", 10},
	kindTorV3: {"Tor v3", 32}, kindI2P: {"I2P", 32}, kindCJDNS: {"CJDNS", 16},
}

var (
	// onionCat is where addr holds onions of version 2, which Tor dropped in 2021.
	onionCat = netip.MustParsePrefix("fd87:d87e:eb43::/48")
	cjdns    = netip.MustParsePrefix("fc00::/8")

	lowerBase32 = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)
)

// entry is an address in a node's list.
type entry struct {
	key node.Key
	// heard is when the node last heard of it, in Unix seconds.
	heard uint32
}

// parseList returns the entries of an addr or addrv2 message, without those at which no node can be today. It also
// returns how many the message has in all.
func parseList(command string, payload []byte) (entries []entry, count int, err error) {
	f := fields{rest: payload}
	listed := f.compactSize()
	if f.short {
		return nil, 0, errShort
	}
	if listed > maxListed {
		return nil, 0, fmt.Errorf("%d addresses are over the limit of %d", listed, maxListed)
	}
	entries = make([]entry, 0, listed+1) // with room for the node's own address
	for range listed {
		heard, kind, host := f.number(4), uint64(kindIPv6), []byte(nil)
		if command == cmdAddrV2 {
			f.compactSize() // the services, which are hearsay
			kind = f.number(1)
			host = f.bytes(f.compactSize())
		} else {
			f.bytes(8)
			host = f.bytes(16)
		}
		port := f.bytes(2)
		if f.short {
			return nil, 0, errShort
		}
		key, err := keyOf(kind, host, binary.BigEndian.Uint16(port))
		if err != nil {
			return nil, 0, err
		}
		if key.IsValid() {
			entries = append(entries, entry{key, uint32(heard)})
		}
	}
	return entries, int(listed), nil
}

// keyOf returns the zero key for an address of a retired or unknown kind.
func keyOf(kind uint64, host []byte, port uint16) (node.Key, error) {
	if k, known := kinds[kind]; known && len(host) != k.size {
		return node.Key{}, fmt.Errorf("an address of kind %s has %d bytes, not %d", k.name, len(host), k.size)
	}
	switch kind {
	case kindIPv4, kindIPv6, kindCJDNS:
		ip, _ := netip.AddrFromSlice(host)
		return ipKey(netip.AddrPortFrom(ip.Unmap(), port)), nil
	case kindTorV3:
		return node.Named(fmt.Sprintf("%s:%d", onionName(host), port)), nil
	case kindI2P:
		return node.Named(fmt.Sprintf("%s.b32.i2p:%d", lowerBase32.EncodeToString(host), port)), nil
	}
	if len(host) > maxHostSize {
		return node.Key{}, fmt.Errorf("an address of %d bytes is over the limit of %d", len(host), maxHostSize)
	}
	return node.Key{}, nil
}

// ipKey gives an address of CJDNS a name, or it would be dialled as a private IPv6 address.
func ipKey(addr netip.AddrPort) node.Key {
	switch ip := addr.Addr(); {
	case onionCat.Contains(ip):
		return node.Key{}
	case cjdns.Contains(ip):
		return node.Named(fmt.Sprintf("%s.cjdns:%d", hex.EncodeToString(ip.AsSlice()), addr.Port()))
	}
	return node.At(addr)
}

// onionName spells a public key as Tor does: with a checksum and the version, in base 32.
func onionName(publicKey []byte) string {
	const version = 3
	sum := sha3.Sum256(slices.Concat([]byte(".onion checksum"), publicKey, []byte{version}))
	return lowerBase32.EncodeToString(slices.Concat(publicKey, sum[:2], []byte{version})) + ".onion"
}

var errOldOnion = errors.New("an onion of version 2, which Tor dropped in 2021")

// seedKey returns the key that a node's list would give for a seed.
func seedKey(seed node.Key) (node.Key, error) {
	if seed.Addr.IsValid() {
		if key := ipKey(seed.Addr); key.IsValid() {
			return key, nil
		}
		return seed, errOldOnion
	}
	label, _, isOnion := strings.Cut(seed.Name, ".onion:")
	switch b, _ := lowerBase32.DecodeString(label); {
	case !isOnion:
	case len(b) == kinds[kindTorV2].size:
		return seed, errOldOnion
	case onionName(b[:min(len(b), kinds[kindTorV3].size)]) != label+".onion":
		return seed, errors.New("a mistyped onion: its checksum is wrong")
	}
	return seed, nil
}

// transportOf returns the kind of a node's address, as summaries name it.
func transportOf(key node.Key) string {
	switch {
	case key.IP().Is4():
		return "ipv4"
	case key.IP().Is6():
		return "ipv6"
	}
	return "onion" // no other name is dialled
}

// listPayload returns that of an addr or addrv2 message of IPv4 entries.
func listPayload(command string, services uint64, entries []entry) []byte {
	const mostBytes = 30 // of an entry
	out := appendCompactSize(make([]byte, 0, 3+mostBytes*len(entries)), uint64(len(entries)))
	for _, e := range entries {
		out = binary.LittleEndian.AppendUint32(out, e.heard)
		mapped := e.key.IP().As16()
		if command == cmdAddrV2 {
			out = append(append(appendCompactSize(out, services), kindIPv4, 4), mapped[12:]...)
		} else {
			out = append(binary.LittleEndian.AppendUint64(out, services), mapped[:]...)
		}
		out = binary.BigEndian.AppendUint16(out, e.key.Addr.Port())
	}
	return out
}
