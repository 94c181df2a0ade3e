// Package netutil holds small helpers for connections. The packages below it
// hold the rules for addresses.
package netutil

import (
	"context"
	"net"
	"time"
)

// Interrupt makes all I/O on conn fail once ctx ends. stop calls that off,
// and reports whether it came in time.
func Interrupt(ctx context.Context, conn net.Conn) (stop func() bool) {
	return context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Unix(1, 0)) })
}
