// Package eventloop serves many TCP connections on one goroutine.
//
// On Linux a [Loop] drives gnet's poller itself, so that it can accept on that
// goroutine too. gnet's own listener is no use here: it closes every connection
// when one accept finds no free descriptor. Elsewhere, package net accepts and hands
// each connection to a gnet client (portable.go). gnet's build tag poll_opt, which
// changes its poller, selects that way on Linux too.
package eventloop

import (
	"io"
	"net/netip"
	"runtime"
	"time"
)

// A Handler gets the events of one connection, on the goroutine of its loop.
type Handler interface {
	Opened(Conn)
	// Received must not keep data, which is the loop's buffer.
	Received(data []byte)
	// Closed is the last call. Its error is nil after [Conn.Close].
	Closed(error)
	// Failed is the only call if the loop cannot take the connection. Any goroutine may make it.
	Failed(error)
}

// Conn is an open connection, for use on the goroutine of its loop.
type Conn interface {
	// Write never waits: what the kernel does not take is kept, without bound, and
	// sent later. A failure closes the connection, and calls Closed before it returns.
	io.Writer
	// Unsent returns how many bytes Write has kept.
	Unsent() int
	// SetWriteBuffer limits the bytes that the kernel takes.
	SetWriteBuffer(bytes int) error
	// SetHandler passes all later events to h.
	SetHandler(h Handler)
	// Close drops the bytes that cannot be sent at once, and calls Closed before it returns.
	Close()
}

// An Acceptor decides about incoming connections. Its methods are called one at a time.
type Acceptor interface {
	// Ready reports whether to accept now. Otherwise connections wait in the kernel's queue.
	Ready() bool
	// Accept returns the loop and the handler for a new connection.
	Accept(remote netip.AddrPort, local netip.Addr) (*Loop, Handler)
	// AcceptFailed is told of an error, such as a lack of descriptors. Accepting goes on.
	AcceptFailed(error)
}

const (
	pauseUntilReady = time.Millisecond
	pauseAfterError = 10 * time.Millisecond
)

// yieldEvery is below the 10 ms after which Go preempts a goroutine. After each
// preemption its monitor thread polls every 20 µs for a while, which costs a busy
// loop a tenth of its core or more.
const yieldEvery = 4 * time.Millisecond

// yielder lets other goroutines run before the runtime forces it to.
type yielder struct{ last time.Time }

func (y *yielder) yieldIfDue() {
	if time.Since(y.last) > yieldEvery {
		runtime.Gosched()
		y.last = time.Now()
	}
}
