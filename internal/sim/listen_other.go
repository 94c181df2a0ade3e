//go:build !linux

package sim

import (
	"errors"
	"net/netip"
	"syscall"
)

// SharesSocket is true where one socket serves all nodes, so that a network can
// have more nodes than a process has descriptors.
const SharesSocket = false

func shareLoopback(string, string, syscall.RawConn) error { return errors.ErrUnsupported }

func destination([]byte) (ip netip.Addr, asSource []byte) { return localhost, nil }
