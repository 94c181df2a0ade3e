package gnutella

import (
	"net"
	"syscall"
)

// writeLast writes a few bytes, for whose fate the caller does not care, just
// before conn is closed. They leave in one packet with the close.
func writeLast(conn net.Conn, last []byte) {
	socket, isSocket := conn.(*net.TCPConn)
	if !isSocket {
		_, _ = conn.Write(last)
	} else if raw, err := socket.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = syscall.Sendto(int(fd), last, syscall.MSG_MORE|syscall.MSG_NOSIGNAL, nil) })
	}
}
