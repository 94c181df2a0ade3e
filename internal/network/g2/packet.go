package g2

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"
)

// The flags of a packet's control byte. Above them lie the size of the name less
// one, in three bits, and the size of the length, in two.
const (
	flagBigEndian = 0x02
	flagChildren  = 0x04
)

var (
	errCutShort = errors.New("a packet is longer than what holds it")
	errNoPacket = errors.New("a zero byte stands where a packet should start")
)

// packet is one node of a message's tree. Its body aliases the parsed bytes.
type packet struct {
	name        string
	body        []byte // the children, a zero byte if both are there, and the payload
	hasChildren bool
	bigEndian   bool
}

// headerSizes returns the sizes of the length and the name that follow control.
func headerSizes(control byte) (length, name int) { return int(control >> 6), int(control>>3&7) + 1 }

// parseRoot reads a packet that is no other's child. Its flag gives the byte
// order of all that it holds.
func parseRoot(b []byte) (p packet, rest []byte, err error) {
	return parsePacket(b, len(b) > 0 && b[0]&flagBigEndian != 0)
}

func parsePacket(b []byte, bigEndian bool) (p packet, rest []byte, err error) {
	if len(b) == 0 {
		return p, nil, errCutShort
	}
	if b[0] == 0 {
		return p, nil, errNoPacket
	}
	lengthSize, nameSize := headerSizes(b[0])
	start := 1 + lengthSize + nameSize
	if len(b) < start {
		return p, nil, errCutShort
	}
	end := start + integer(b[1:1+lengthSize], bigEndian)
	if len(b) < end {
		return p, nil, errCutShort
	}
	return packet{string(b[1+lengthSize : start]), b[start:end], b[0]&flagChildren != 0, bigEndian}, b[end:], nil
}

// integer reads a number of up to three bytes.
func integer(b []byte, bigEndian bool) (n int) {
	for i, digit := range b {
		if bigEndian {
			n = n<<8 | int(digit)
		} else {
			n |= int(digit) << (8 * i)
		}
	}
	return n
}

// open passes each child to visit, which may be nil, and returns the payload.
// It reads one level only, so a sender cannot make it recurse.
func (p packet) open(visit func(child packet) error) (payload []byte, err error) {
	rest := p.body
	for p.hasChildren && len(rest) > 0 {
		if rest[0] == 0 {
			return rest[1:], nil
		}
		var child packet
		child, rest, err = parsePacket(rest, p.bigEndian)
		if err == nil && visit != nil {
			err = visit(child)
		}
		if err != nil {
			return nil, err
		}
	}
	return rest, nil
}

// parseAddr reads the address at the start of a payload, which a time may follow.
// The result is invalid if there is none.
func parseAddr(payload []byte, bigEndian bool) netip.AddrPort {
	size := addrSize(payload)
	if len(payload) < size {
		return netip.AddrPort{}
	}
	ip, _ := netip.AddrFromSlice(payload[:size-2])
	return netip.AddrPortFrom(ip, uint16(integer(payload[size-2:size], bigEndian)))
}

// addrSize tells IPv6 from IPv4 by the length of the payload, as nothing else does.
func addrSize(payload []byte) int {
	const ipv4, ipv6, timeSize = 6, 18, 4
	if len(payload) == ipv6 || len(payload) == ipv6+timeSize {
		return ipv6
	}
	return ipv4
}

func appendAddr(dst []byte, addr netip.AddrPort) []byte {
	return binary.LittleEndian.AppendUint16(append(dst, addr.Addr().AsSlice()...), addr.Port())
}

// appendPacket appends a little-endian packet. children are whole packets in a row.
func appendPacket(dst []byte, name string, children, payload []byte) []byte {
	control, body := byte(len(name)-1)<<3, payload
	if len(children) > 0 {
		control, body = control|flagChildren, children
		if len(payload) > 0 {
			body = slices.Concat(children, []byte{0}, payload)
		}
	}
	var length []byte
	for n := len(body); n > 0; n >>= 8 {
		length = append(length, byte(n))
	}
	control |= byte(len(length)) << 6
	if control == 0 { // which would end a list of children
		control = flagChildren
	}
	dst = append(append(dst, control), length...)
	return append(append(dst, name...), body...)
}
