package wire

import "net/netip"

const packedAddrSize = 6

// PackedAddr is an IPv4 address and a port in one number: the six bytes that "IPP" and
// Ultra Pongs send, as a little-endian load reads them.
type PackedAddr uint64

// AddrPort unpacks a.
func (a PackedAddr) AddrPort() netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{byte(a), byte(a >> 8), byte(a >> 16), byte(a >> 24)}), uint16(a>>32))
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
