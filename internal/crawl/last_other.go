//go:build !linux

package crawl

import "net"

func writeLast(conn net.Conn, last []byte) { _, _ = conn.Write(last) }
