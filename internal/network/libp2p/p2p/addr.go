package p2p

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"net/url"
	"slices"
	"strconv"

	"github.com/multiformats/go-multiaddr"
)

// Transport is how a connection travels.
type Transport string

// The transports that a [Client] dials.
const (
	TCP             Transport = "tcp"
	QUIC            Transport = "quic"
	WebSocket       Transport = "ws"
	SecureWebSocket Transport = "wss"
)

// transports starts with the one that most peers answer on, and that costs the least.
var transports = []Transport{TCP, QUIC, WebSocket, SecureWebSocket}

// Addr is a multiaddr that a [Client] can dial, once it has an IP address.
type Addr struct {
	Transport Transport
	// AddrPort has only a port until Name is resolved.
	AddrPort netip.AddrPort
	// Name is the DNS name of the host, or the name that its TLS server expects.
	Name string
	// Network is what Name resolves to: "ip", "ip4" or "ip6".
	Network string
	// Path is that of a WebSocket's URL, without the first slash.
	Path string
}

// AddrOf returns what m stands for. It is false for relays, and for transports that no Client dials.
func AddrOf(m multiaddr.Multiaddr) (a Addr, ok bool) {
	// take removes the first component, if it is of the given protocol.
	take := func(code int) (value []byte, found bool) {
		if len(m) == 0 || m[0].Code() != code {
			return nil, false
		}
		value, m = m[0].RawValue(), m[1:]
		return value, true
	}
	has := func(code int) bool {
		_, found := take(code)
		return found
	}
	if len(m) < 2 {
		return a, false
	}
	var ip netip.Addr
	switch host := &m[0]; host.Code() {
	case multiaddr.P_IP4, multiaddr.P_IP6:
		ip, _ = netip.AddrFromSlice(host.RawValue())
	case multiaddr.P_DNS, multiaddr.P_DNS4, multiaddr.P_DNS6:
		a.Name, a.Network = host.Value(), "ip"+host.Protocol().Name[len("dns"):]
	default:
		return a, false
	}
	m = m[1:]

	port, isTCP := take(multiaddr.P_TCP)
	if !isTCP {
		if port, _ = take(multiaddr.P_UDP); port == nil || !has(multiaddr.P_QUIC_V1) {
			return a, false
		}
	}
	a.AddrPort = netip.AddrPortFrom(ip.Unmap(), binary.BigEndian.Uint16(port))
	switch {
	case !isTCP:
		a.Transport = QUIC
	case has(multiaddr.P_WS):
		a.Transport = WebSocket
	case has(multiaddr.P_WSS):
		a.Transport = SecureWebSocket
	case has(multiaddr.P_TLS):
		if name, found := take(multiaddr.P_SNI); found && ip.IsValid() {
			a.Name = string(name)
		}
		if a.Transport = SecureWebSocket; !has(multiaddr.P_WS) {
			return a, false
		}
	default:
		a.Transport = TCP
	}
	path, _ := take(multiaddr.P_HTTP_PATH)
	a.Path = string(path)
	take(multiaddr.P_P2P)
	return a, len(m) == 0 && a.AddrPort.Port() != 0
}

// Resolved returns the address with ip in place of its DNS name.
func (a Addr) Resolved(ip netip.Addr) Addr {
	a.AddrPort, a.Network = netip.AddrPortFrom(ip.Unmap(), a.AddrPort.Port()), ""
	if a.Transport != SecureWebSocket {
		a.Name = ""
	}
	return a
}

// String returns the multiaddr.
func (a Addr) String() string {
	var text string
	switch ip := a.AddrPort.Addr(); {
	case ip.Is4():
		text = "/ip4/" + ip.String()
	case ip.Is6():
		text = "/ip6/" + ip.WithZone("").String()
	default:
		text = "/dns" + a.Network[min(len("ip"), len(a.Network)):] + "/" + a.Name
	}
	port := strconv.Itoa(int(a.AddrPort.Port()))
	switch {
	case a.Transport == QUIC:
		return text + "/udp/" + port + "/quic-v1"
	case a.Transport == TCP:
		return text + "/tcp/" + port
	case a.Transport == WebSocket:
		text += "/tcp/" + port + "/ws"
	case a.Name != "" && a.AddrPort.IsValid():
		text += "/tcp/" + port + "/tls/sni/" + a.Name + "/ws"
	default:
		text += "/tcp/" + port + "/tls/ws"
	}
	if a.Path != "" {
		text += "/http-path/" + url.QueryEscape(a.Path)
	}
	return text
}

// rank returns the distinct addresses in the order in which to dial them: one of each transport and IP version
// before a second of any, so that many stale ports of one kind do not hold up the others.
func rank(addrs []Addr) []Addr {
	kindOf := func(a Addr) int { return a.AddrPort.Addr().BitLen() + slices.Index(transports, a.Transport) }
	round, seen := map[Addr]int{}, map[int]int{}
	var ranked []Addr
	for _, a := range addrs {
		if _, repeated := round[a]; !repeated {
			round[a] = seen[kindOf(a)]
			seen[kindOf(a)]++
			ranked = append(ranked, a)
		}
	}
	slices.SortFunc(ranked, func(a, b Addr) int { return cmp.Or(round[a]-round[b], kindOf(a)-kindOf(b)) })
	return ranked
}
