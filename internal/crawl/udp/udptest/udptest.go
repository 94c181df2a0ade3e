// Package udptest stands in for the network in tests of UDP crawls. It opens no
// socket, so it suits any address and package synctest's clock.
package udptest

import (
	"bytes"
	"net"
	"net/netip"
	"sync"
)

// Listen returns a ListenPacket for a crawl's Config. Each datagram is passed to
// answer, one at a time, and what that returns comes back from the same address.
func Listen(answer func(to netip.AddrPort, packet []byte) [][]byte) func(netip.Addr) (net.PacketConn, error) {
	var mu sync.Mutex
	oneAtATime := func(to netip.AddrPort, packet []byte) [][]byte {
		mu.Lock()
		defer mu.Unlock()
		return answer(to, packet)
	}
	return func(netip.Addr) (net.PacketConn, error) {
		return &conn{answer: oneAtATime, replies: make(chan reply, 256), closed: make(chan struct{})}, nil
	}
}

type reply struct {
	from    net.Addr
	payload []byte
}

type conn struct {
	net.PacketConn // nil: the transport calls no other method
	answer         func(netip.AddrPort, []byte) [][]byte
	replies        chan reply
	closed         chan struct{}
}

func (c *conn) WriteTo(packet []byte, to net.Addr) (int, error) {
	for _, payload := range c.answer(to.(*net.UDPAddr).AddrPort(), packet) {
		select {
		case c.replies <- reply{to, bytes.Clone(payload)}:
		case <-c.closed:
			return 0, net.ErrClosed
		}
	}
	return len(packet), nil
}

func (c *conn) ReadFrom(buf []byte) (int, net.Addr, error) {
	select {
	case r := <-c.replies:
		return copy(buf, r.payload), r.from, nil
	case <-c.closed:
		return 0, nil, net.ErrClosed
	}
}

func (c *conn) Close() error {
	close(c.closed)
	return nil
}
