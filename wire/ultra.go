package wire

import (
	"net/netip"
	"slices"
)

const (
	// UltraItemSize is the length of one peer in an Ultra Pong: IP, port, hops, flags.
	UltraItemSize = 11
	// MaxUltraItems is the most peers that an Ultra Pong holds.
	MaxUltraItems = 255

	ultraPingSize = 10
)

// Flags describe a peer in Ultra Pings and Pongs.
type Flags uint32

// The flags that BearShare defines.
const (
	FlagFreePeerSlot Flags = 1 << iota
	FlagFreeLeafSlot
	FlagBearShare
	FlagUltrapeer
)

// UltraPing asks for up to Max peers, at least MinHops from the node asked,
// that have one flag of Any (0 is no constraint) and every flag of All.
type UltraPing struct {
	Max, MinHops uint8
	Any, All     Flags
}

// Matches reports whether a peer at hops with flags is one that p asks for.
func (p UltraPing) Matches(hops uint8, flags Flags) bool {
	return hops >= p.MinHops && (p.Any == 0 || flags&p.Any != 0) && flags&p.All == p.All
}

// ParseUltraPing reads a BEAR/9 body.
func ParseUltraPing(body []byte) (UltraPing, error) {
	if len(body) < ultraPingSize {
		return UltraPing{}, ErrShort
	}
	return UltraPing{body[0], body[1], Flags(le.Uint32(body[2:])), Flags(le.Uint32(body[6:]))}, nil
}

// AppendUltraPing appends a BEAR/9.
func AppendUltraPing(dst []byte, guid GUID, p UltraPing) []byte {
	dst = append(appendVendorHeader(dst, guid, VendorUltraPing, ultraPingSize), p.Max, p.MinHops)
	return le.AppendUint32(le.AppendUint32(dst, uint32(p.Any)), uint32(p.All))
}

// UltraItem is one peer of an Ultra Pong. Hops is its distance from the sender.
type UltraItem struct {
	Addr  netip.AddrPort `json:"addr"`
	Hops  uint8          `json:"hops"`
	Flags Flags          `json:"flags"`
}

// UltraPong is a view of the items of a BEAR/8, [UltraItemSize] bytes each.
type UltraPong []byte

// ParseUltraPong reads a BEAR/8 body.
func ParseUltraPong(body []byte) (UltraPong, error) {
	if len(body) == 0 || len(body) < 1+int(body[0])*UltraItemSize {
		return nil, ErrShort
	}
	return body[1 : 1+int(body[0])*UltraItemSize], nil
}

// Len returns the number of items.
func (p UltraPong) Len() int { return len(p) / UltraItemSize }

// Item returns the i-th item.
func (p UltraPong) Item(i int) UltraItem {
	b := p[i*UltraItemSize:][:UltraItemSize]
	return UltraItem{packedAddr(b), b[6], Flags(le.Uint32(b[7:]))}
}

// AppendUltraItem appends one item of an [UltraPong]. An item cannot hold an
// address that is not IPv4, so nothing is appended for one.
func AppendUltraItem(dst []byte, item UltraItem) []byte {
	if !item.Addr.Addr().Unmap().Is4() {
		return dst
	}
	return le.AppendUint32(append(appendPackedAddr(dst, item.Addr), item.Hops), uint32(item.Flags))
}

// AppendUltraPong appends a BEAR/8 of items, or several if there are more than
// [MaxUltraItems]. Bytes after the last whole item are left out.
func AppendUltraPong(dst []byte, guid GUID, items UltraPong) []byte {
	const full = MaxUltraItems * UltraItemSize
	for ; len(items) >= full+UltraItemSize; items = items[full:] {
		dst = AppendUltraPong(dst, guid, items[:full])
	}
	count := len(items) / UltraItemSize
	dst = ReserveUltraPong(dst, guid, uint8(count))
	copy(dst[len(dst)-count*UltraItemSize:], items)
	return dst
}

// ReserveUltraPong appends a BEAR/8 whose items, which end it, are still to be
// written. Until then they hold whatever was in the spare capacity of dst.
func ReserveUltraPong(dst []byte, guid GUID, items uint8) []byte {
	const countAt = HeaderSize + vendorTypeSize
	start, bodySize := len(dst), 1+int(items)*UltraItemSize
	dst = slices.Grow(dst, countAt+bodySize)[:start+countAt+bodySize]
	putVendorHeader(dst[start:], &guid, VendorUltraPong, bodySize)
	dst[start+countAt] = items
	return dst
}
