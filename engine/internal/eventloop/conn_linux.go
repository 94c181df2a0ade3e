//go:build !poll_opt

package eventloop

import (
	"io"
	"net"
	"syscall"
	"unsafe"

	"github.com/panjf2000/gnet/v2/pkg/netpoll"
	"github.com/panjf2000/gnet/v2/pkg/socket"
)

// conn implements [Conn].
type conn struct {
	netpoll.PollAttachment
	loop    *Loop
	handler Handler
	closed  bool
	unsent  []byte // while it is not empty, the loop also waits for room to write
}

// transfer reads or writes, and returns 0 if the socket is not ready. The socket
// never blocks, so the scheduler is not told of the call. If it were, it would take a
// write of some microseconds for a blocked one, and move the loop to another thread.
func transfer(call uintptr, fd int, b []byte) (int, error) {
	n, _, errno := syscall.RawSyscall(call, uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(b))), uintptr(len(b)))
	switch {
	case errno == syscall.EAGAIN, errno == syscall.EINTR:
		return 0, nil
	case errno != 0:
		return 0, errno
	case n == 0 && call == syscall.SYS_READ:
		return 0, io.EOF
	}
	return int(n), nil
}

func (c *conn) read() {
	if c.closed {
		return
	}
	switch n, err := transfer(syscall.SYS_READ, c.FD, c.loop.buffer); {
	case err != nil:
		c.close(err)
	case n > 0:
		c.handler.Received(c.loop.buffer[:n])
	}
}

func (c *conn) Write(b []byte) (int, error) {
	if c.closed { // its descriptor may be another connection's by now
		return 0, net.ErrClosed
	}
	if len(c.unsent) > 0 {
		c.unsent = append(c.unsent, b...)
		return len(b), nil
	}
	n, err := transfer(syscall.SYS_WRITE, c.FD, b)
	if err == nil && n < len(b) {
		c.unsent = append(c.unsent, b[n:]...)
		err = c.loop.poller.ModReadWrite(&c.PollAttachment, false)
	}
	if err != nil {
		c.close(err)
		return n, err
	}
	return len(b), nil
}

// flush is called when there is room to write.
func (c *conn) flush() {
	n, err := transfer(syscall.SYS_WRITE, c.FD, c.unsent)
	c.unsent = c.unsent[n:]
	if err == nil && len(c.unsent) == 0 {
		c.unsent = nil
		err = c.loop.poller.ModRead(&c.PollAttachment, false)
	}
	if err != nil {
		c.close(err)
	}
}

func (c *conn) Unsent() int { return len(c.unsent) }

func (c *conn) SetWriteBuffer(bytes int) error { return socket.SetSendBuffer(c.FD, bytes) }

func (c *conn) SetHandler(h Handler) { c.handler = h }

func (c *conn) Close() { c.close(nil) }

func (c *conn) close(cause error) {
	if c.closed {
		return
	}
	c.closed = true
	if len(c.unsent) > 0 { // also after io.EOF, since the peer may still read
		_, _ = transfer(syscall.SYS_WRITE, c.FD, c.unsent)
		c.unsent = nil
	}
	delete(c.loop.conns, c.FD)
	c.handler.Closed(cause)
	// Closing alone would leave it in the poller while a forked child shares it.
	_ = c.loop.poller.Delete(c.FD)
	_, _, _ = syscall.RawSyscall(syscall.SYS_CLOSE, uintptr(c.FD), 0, 0)
}
