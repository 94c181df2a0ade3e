package handshake

import (
	"net/netip"
	"strings"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/text/safetext"
	"github.com/horizond/horizond/wire"
)

const maxAgentLength = 128

// Agent returns the other side's user agent, fit to print.
func Agent(h *wire.Handshake) string { return safetext.Clean(h.Get("User-Agent"), maxAgentLength) }

// IsLeaf reports whether the other side is a leaf.
func IsLeaf(h *wire.Handshake) bool { return h.HasToken("X-Ultrapeer", "False") }

// ListenPort returns the port that the other side says it listens on, or 0.
func ListenPort(h *wire.Handshake) uint16 {
	if addrs := Addrs(h, "Listen-IP", "Node", "X-My-Address"); len(addrs) > 0 {
		return addrs[0].Port()
	}
	return 0
}

// RemoteIP returns this side's address as the other sees it, which is invalid
// if it did not say. Some clients add a port, or repeat the header.
func RemoteIP(h *wire.Handshake) netip.Addr {
	text, _, _ := strings.Cut(h.Get("Remote-IP"), ",")
	if text == "" {
		return netip.Addr{}
	}
	ip, _ := netip.ParseAddr(strings.Trim(text, "[]"))
	if addr, err := netip.ParseAddrPort(text); err == nil {
		ip = addr.Addr()
	}
	return ip.Unmap().WithZone("")
}

// Alternatives returns the peers that the other side suggests trying.
func Alternatives(h *wire.Handshake) []netip.AddrPort { return Addrs(h, "X-Try-Ultrapeers", "X-Try") }

// Addrs returns the addresses listed in the named headers. A date after an
// address is ignored, and so is an item that is no address.
func Addrs(h *wire.Handshake, names ...string) []netip.AddrPort {
	var addrs []netip.AddrPort
	for _, name := range names {
		for item := range strings.SplitSeq(h.Get(name), ",") {
			text, _, _ := strings.Cut(strings.TrimSpace(item), " ")
			if text == "" {
				continue
			}
			if addr, err := netip.ParseAddrPort(text); err == nil && addr.Addr().Zone() == "" {
				addrs = append(addrs, scope.Canonical(addr))
			}
		}
	}
	return addrs
}

// AddrsField returns a header that lists addrs.
func AddrsField(name string, addrs []netip.AddrPort) wire.HeaderField {
	var list []byte
	for i, addr := range addrs {
		if i > 0 {
			list = append(list, ',')
		}
		list = addr.AppendTo(list)
	}
	return wire.HeaderField{Name: name, Value: string(list)}
}
