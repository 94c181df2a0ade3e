package wire

import "net/netip"

const (
	pongSize       = 14
	packedAddrSize = 6
)

// AppendPing appends a ping. ggep is an encoded GGEP block, or nil.
func AppendPing(dst []byte, guid GUID, ttl uint8, ggep GGEP) []byte {
	return AppendFrame(dst, Header{GUID: guid, Type: TypePing, TTL: ttl}, ggep)
}

// Pong describes one node.
type Pong struct {
	// Addr is IPv4. A node on IPv6 gives its address in the extension "6".
	Addr       netip.AddrPort
	Files, KiB uint32
	GGEP       GGEP
}

// ParsePong reads the payload of a pong. Trailing bytes that are not a valid
// GGEP block are ignored, since vendors have put other things there.
func ParsePong(payload []byte) (Pong, error) {
	if len(payload) < pongSize {
		return Pong{}, ErrShort
	}
	ggep, _ := ParseGGEP(payload[pongSize:])
	return Pong{
		Addr:  netip.AddrPortFrom(netip.AddrFrom4([4]byte(payload[2:])), le.Uint16(payload)),
		Files: le.Uint32(payload[6:]),
		KiB:   le.Uint32(payload[10:]),
		GGEP:  ggep,
	}, nil
}

// AppendPong appends a pong about a node that lies hops away from the sender.
// An address that is not IPv4 is written as 0.0.0.0.
func AppendPong(dst []byte, guid GUID, ttl, hops uint8, p Pong) []byte {
	dst = appendHeader(dst, Header{guid, TypePong, ttl, hops}, pongSize+len(p.GGEP))
	dst = le.AppendUint16(dst, p.Addr.Port())
	dst = appendIPv4(dst, p.Addr.Addr())
	dst = le.AppendUint32(dst, p.Files)
	dst = le.AppendUint32(dst, p.KiB)
	return append(dst, p.GGEP...)
}

// ParsePackedAddrs reads the data of the extension "IPP".
func ParsePackedAddrs(data []byte) ([]netip.AddrPort, error) {
	if len(data)%packedAddrSize != 0 {
		return nil, ErrMalformed
	}
	addrs := make([]netip.AddrPort, 0, len(data)/packedAddrSize)
	for ; len(data) > 0; data = data[packedAddrSize:] {
		addrs = append(addrs, packedAddr(data))
	}
	return addrs, nil
}

// appendPackedAddr appends an IPv4 address and its port as "IPP" packs them.
func appendPackedAddr(dst []byte, addr netip.AddrPort) []byte {
	return le.AppendUint16(appendIPv4(dst, addr.Addr()), addr.Port())
}

func packedAddr(b []byte) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte(b)), le.Uint16(b[4:]))
}

func appendIPv4(dst []byte, ip netip.Addr) []byte {
	var b [4]byte
	ip = ip.Unmap()
	if ip.Is4() {
		b = ip.As4()
	}
	return append(dst, b[:]...)
}
