//go:build !linux

package udp

import "net"

func newBatchConn(conn net.PacketConn) batchConn { return &singleConn{PacketConn: conn} }
