package wire

import (
	"fmt"
	"slices"
	"strconv"
)

const vendorTypeSize = 8

// VendorType names a vendor message: its vendor code, selector and version,
// as one little-endian load reads them.
type VendorType uint64

const (
	bear     = 'B' | 'E'<<8 | 'A'<<16 | 'R'<<24
	gtkg     = 'G' | 'T'<<8 | 'K'<<16 | 'G'<<24
	version1 = 1 << 48
)

// The vendor messages that horizond speaks.
const (
	VendorSupported      VendorType = 0
	VendorHopsFlow       VendorType = bear | 4<<32 | version1
	VendorHorizonPing    VendorType = bear | 5<<32 | version1
	VendorHorizonPong    VendorType = bear | 6<<32 | version1
	VendorTCPConnectBack VendorType = bear | 7<<32 | version1
	VendorUltraPong      VendorType = bear | 8<<32 | version1
	VendorUltraPing      VendorType = bear | 9<<32 | version1
	VendorChat           VendorType = bear | 10<<32 | version1
	VendorUDPConnectBack VendorType = gtkg | 7<<32 | version1
)

// String returns the usual notation, such as "BEAR/5v1", with any
// unprintable byte escaped.
func (t VendorType) String() string {
	code := "null"
	if uint32(t) != 0 {
		quoted := strconv.QuoteToASCII(string(le.AppendUint32(nil, uint32(t))))
		code = quoted[1 : len(quoted)-1]
	}
	return fmt.Sprintf("%s/%dv%d", code, uint16(t>>32), uint16(t>>48))
}

// ParseVendor splits a vendor message into its type and body.
// Any other TTL than 1 or other hops than 0 is [ErrMalformed].
func ParseVendor(f Frame) (VendorType, []byte, error) {
	const bodyStart = HeaderSize + vendorTypeSize
	if len(f) < bodyStart {
		return 0, nil, ErrShort
	}
	if f[17] != 1 || f[18] != 0 {
		return 0, nil, ErrMalformed
	}
	return VendorType(le.Uint64(f[HeaderSize:])), f[bodyStart:], nil
}

// AppendVendor appends a vendor message with a body that is already encoded.
func AppendVendor(dst []byte, guid GUID, t VendorType, body []byte) []byte {
	checkPayloadSize(vendorTypeSize + len(body))
	return append(appendVendorHeader(dst, guid, t, len(body)), body...)
}

func appendVendorHeader(dst []byte, guid GUID, t VendorType, bodySize int) []byte {
	const size = HeaderSize + vendorTypeSize
	start := len(dst)
	dst = slices.Grow(dst, size)[:start+size]
	putVendorHeader(dst[start:], &guid, t, bodySize)
	return dst
}

// putVendorHeader starts every reply on the hot path, so it uses a few wide stores.
func putVendorHeader(f []byte, guid *GUID, t VendorType, bodySize int) {
	h := (*[HeaderSize + vendorTypeSize]byte)(f)
	*(*GUID)(h[:]) = *guid
	le.PutUint64(h[16:], uint64(TypeVendor)|1<<8|uint64(vendorTypeSize+bodySize)<<24)
	le.PutUint64(h[HeaderSize:], uint64(t))
}

// Supported is a view of the list in a Messages Supported body.
type Supported struct{ items []byte }

// ParseSupported reads a Messages Supported body.
func ParseSupported(body []byte) (Supported, error) {
	if len(body) < 2 {
		return Supported{}, ErrShort
	}
	end := 2 + int(le.Uint16(body))*vendorTypeSize
	if len(body) < end {
		return Supported{}, ErrShort
	}
	return Supported{body[2:end]}, nil
}

// Len returns the number of types listed.
func (s Supported) Len() int { return len(s.items) / vendorTypeSize }

// At returns the i-th type listed.
func (s Supported) At(i int) VendorType { return VendorType(le.Uint64(s.items[i*vendorTypeSize:])) }

// Has reports whether the sender reads t. A sender may list only the highest
// of compatible versions, so a later version counts too.
func (s Supported) Has(t VendorType) bool {
	const sansVersion = version1 - 1
	for i := range s.Len() {
		if listed := s.At(i); listed&sansVersion == t&sansVersion && listed >= t {
			return true
		}
	}
	return false
}

// AppendSupported appends a Messages Supported that lists types, or the first
// 8,190 of them, which fill [MaxPayload].
func AppendSupported(dst []byte, guid GUID, types []VendorType) []byte {
	types = types[:min(len(types), (MaxPayload-vendorTypeSize-2)/vendorTypeSize)]
	dst = appendVendorHeader(dst, guid, VendorSupported, 2+len(types)*vendorTypeSize)
	dst = le.AppendUint16(dst, uint16(len(types)))
	for _, t := range types {
		dst = le.AppendUint64(dst, uint64(t))
	}
	return dst
}

// ParseHopsFlow reads a BEAR/4 body: its sender wants only searches that have
// travelled fewer hops than this.
func ParseHopsFlow(body []byte) (uint8, error) { return firstByte(body) }

// AppendHopsFlow appends a BEAR/4.
func AppendHopsFlow(dst []byte, guid GUID, maxHops uint8) []byte {
	return append(appendVendorHeader(dst, guid, VendorHopsFlow, 1), maxHops)
}

func firstByte(body []byte) (uint8, error) {
	if len(body) == 0 {
		return 0, ErrShort
	}
	return body[0], nil
}
