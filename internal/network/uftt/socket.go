package uftt

import (
	"errors"
	"net"
	"net/netip"
	"time"

	"github.com/horizond/horizond/internal/netutil/scope"
)

// Socket is what this package needs of a [net.UDPConn].
type Socket interface {
	ReadFromUDPAddrPort(b []byte) (int, netip.AddrPort, error)
	WriteToUDPAddrPort(b []byte, to netip.AddrPort) (int, error)
	LocalAddr() net.Addr
	Close() error
}

// receive passes each packet to handle, which must not keep it, until socket is closed.
func receive(socket Socket, handle func(packet []byte, from netip.AddrPort)) {
	buf := make([]byte, 64<<10) // any datagram fits, so none passes for a shorter one
	for {
		size, from, err := socket.ReadFromUDPAddrPort(buf)
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil: // about one packet, not the socket
			time.Sleep(10 * time.Millisecond)
		default:
			handle(buf[:size], scope.Canonical(from))
		}
	}
}

// ownAddrs returns the addresses that the packets of socket come from.
func ownAddrs(socket Socket) map[netip.AddrPort]bool {
	local, _ := netip.ParseAddrPort(socket.LocalAddr().String()) // a UDP address always parses
	own := map[netip.AddrPort]bool{scope.Canonical(local): true}
	if local.Addr().IsUnspecified() {
		addrs, _ := net.InterfaceAddrs() // without them, a node that greets itself counts itself
		for _, addr := range addrs {
			if prefix, err := netip.ParsePrefix(addr.String()); err == nil {
				own[netip.AddrPortFrom(prefix.Addr(), local.Port())] = true
			}
		}
	}
	return own
}
