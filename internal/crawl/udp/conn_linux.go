package udp

import (
	"net"
	"unsafe"

	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"
)

// mmsgConn uses recvmmsg and sendmmsg, which package ipv4 calls for either family.
type mmsgConn struct {
	*net.UDPConn
	batches  *ipv4.PacketConn
	in, out  [batchSize]ipv4.Message
	to       [batchSize]net.UDPAddr
	received [batchSize]datagram
}

func newBatchConn(conn net.PacketConn) batchConn {
	udp, isSocket := conn.(*net.UDPConn)
	if !isSocket {
		return &singleConn{PacketConn: conn}
	}
	c := &mmsgConn{UDPConn: udp, batches: ipv4.NewPacketConn(udp)}
	for i := range batchSize {
		c.in[i].Buffers = [][]byte{make([]byte, maxDatagram)}
		c.out[i] = ipv4.Message{Buffers: make([][]byte, 1), Addr: &c.to[i]}
	}
	return c
}

func (c *mmsgConn) read() ([]datagram, error) {
	count, err := c.batches.ReadBatch(c.in[:], 0)
	if err != nil {
		return nil, err
	}
	for i := range count {
		c.received[i] = datagram{addrPort(c.in[i].Addr), c.in[i].Buffers[0][:c.in[i].N]}
	}
	return c.received[:count], nil
}

func (c *mmsgConn) write(batch []outgoing) (int, error) {
	for i, d := range batch {
		ip := d.addr.Addr().As16()
		c.to[i] = net.UDPAddr{IP: append(c.to[i].IP[:0], ip[:]...), Port: int(d.addr.Port()), Zone: d.addr.Addr().Zone()}
		c.out[i].Buffers[0] = d.payload
	}
	count, err := c.batches.WriteBatch(c.out[:len(batch)], 0)
	if err != nil {
		return 0, unreachable(err)
	}
	return count, nil
}

func (c *mmsgConn) capacity() int {
	size := stockBuffer
	c.control(func(fd uintptr) {
		if got, err := unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUF); err == nil {
			size = got
		}
	})
	return size / bufferPerDatagram
}

func (c *mmsgConn) drops() uint32 {
	var info [unix.SK_MEMINFO_VARS]uint32
	size := uint32(unsafe.Sizeof(info))
	c.control(func(fd uintptr) {
		_, _, _ = unix.Syscall6(unix.SYS_GETSOCKOPT, fd, unix.SOL_SOCKET, unix.SO_MEMINFO,
			uintptr(unsafe.Pointer(&info)), uintptr(unsafe.Pointer(&size)), 0)
	})
	return info[unix.SK_MEMINFO_DROPS]
}

// control does nothing once the socket is closed.
func (c *mmsgConn) control(do func(fd uintptr)) {
	if raw, err := c.SyscallConn(); err == nil {
		_ = raw.Control(do)
	}
}
