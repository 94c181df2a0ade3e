//go:build !linux

package gnutella

import "net"

func writeLast(conn net.Conn, last []byte) { _, _ = conn.Write(last) }
