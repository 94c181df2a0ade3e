package udp

import (
	"errors"
	"io"
	"net"
	"net/netip"
	"syscall"

	"github.com/horizond/horizond/internal/netutil/scope"
)

const (
	// wantedBuffer is asked of the system, which may give less.
	wantedBuffer = 4 << 20
	// bufferPerDatagram is what a full Ethernet frame takes of a receive buffer.
	bufferPerDatagram = 2304
	// stockBuffer is taken to be there where the system does not tell.
	stockBuffer = 256 << 10
)

type datagram struct {
	addr    netip.AddrPort
	payload []byte
}

// batchConn is a socket with one reader and one writer.
type batchConn interface {
	// read returns datagrams that are valid until the next read.
	read() ([]datagram, error)
	// write sends at least the first of batch, or returns why it cannot.
	write(batch []outgoing) (int, error)
	// capacity returns how many datagrams the receive buffer holds.
	capacity() int
	// drops counts the datagrams that found that buffer full, where the system tells.
	drops() uint32
	io.Closer
}

func listenSocket(local netip.Addr) (net.PacketConn, error) {
	network := "udp6"
	if local.Is4() {
		network = "udp4"
	}
	conn, err := net.ListenUDP(network, net.UDPAddrFromAddrPort(netip.AddrPortFrom(local, 0)))
	if err != nil {
		return nil, unreachable(err)
	}
	_ = conn.SetReadBuffer(wantedBuffer)
	return conn, nil
}

var errNoAddress = errors.New("this machine has no address from which to reach it")

// unreachable turns err into a failure of one node, unless it is a shortage that
// passes. With UDP, EADDRNOTAVAIL is none: the family has no address here.
func unreachable(err error) error {
	if errors.Is(err, syscall.EADDRNOTAVAIL) {
		err = errNoAddress
	}
	return &net.OpError{Op: "dial", Net: "udp", Err: err}
}

// singleConn moves one datagram a call.
type singleConn struct {
	net.PacketConn
	buf  [maxDatagram]byte
	last [1]datagram
}

func (c *singleConn) read() ([]datagram, error) {
	size, from, err := c.ReadFrom(c.buf[:])
	if err != nil {
		return nil, err
	}
	c.last[0] = datagram{addrPort(from), c.buf[:size]}
	return c.last[:], nil
}

func (c *singleConn) write(batch []outgoing) (int, error) {
	if _, err := c.WriteTo(batch[0].payload, net.UDPAddrFromAddrPort(batch[0].addr)); err != nil {
		return 0, unreachable(err)
	}
	return 1, nil
}

func (*singleConn) capacity() int { return stockBuffer / bufferPerDatagram }
func (*singleConn) drops() uint32 { return 0 }

func addrPort(addr net.Addr) netip.AddrPort {
	udp, _ := addr.(*net.UDPAddr)
	return scope.Canonical(udp.AddrPort())
}
