package sim

import (
	"errors"
	"net/netip"
	"syscall"

	"golang.org/x/sys/unix"
)

// SharesSocket is true where one socket serves all nodes, so that a network can
// have more nodes than a process has descriptors.
const SharesSocket = true

// shareLoopback confines a socket on 0.0.0.0 to the loopback device, and has it
// tell where each packet was sent.
func shareLoopback(network, _ string, raw syscall.RawConn) error {
	var failure error
	err := raw.Control(func(fd uintptr) {
		failure = unix.BindToDevice(int(fd), "lo")
		if failure == nil && network == "udp4" {
			failure = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_PKTINFO, 1)
		}
	})
	return errors.Join(err, failure)
}

// destination returns where a packet was sent, and the control message that
// makes a reply come from there.
func destination(control []byte) (ip netip.Addr, asSource []byte) {
	messages, _ := unix.ParseSocketControlMessage(control)
	if len(messages) == 0 || len(messages[0].Data) < unix.SizeofInet4Pktinfo {
		return localhost, nil
	}
	addr := [4]byte(messages[0].Data[8:]) // ipi_addr
	return netip.AddrFrom4(addr), unix.PktInfo4(&unix.Inet4Pktinfo{Spec_dst: addr})
}
