//go:build !poll_opt

package eventloop

import (
	"cmp"
	"log/slog"
	"net"
	"sync"
	"syscall"

	gneterrors "github.com/panjf2000/gnet/v2/pkg/errors"
	"github.com/panjf2000/gnet/v2/pkg/netpoll"
	"github.com/panjf2000/gnet/v2/pkg/queue"
	"github.com/panjf2000/gnet/v2/pkg/socket"
)

const readSize = 64 << 10

// Loop is a running event loop. Its methods may be called from any goroutine.
type Loop struct {
	poller *netpoll.Poller
	done   chan struct{}

	mu      sync.RWMutex // guards stopped
	stopped bool

	// The rest belongs to the loop's goroutine.
	conns    map[int]*conn // by descriptor
	listener *listener     // nil unless this loop accepts
	buffer   []byte
	yielder
}

// Start runs a loop on a new goroutine, until [Loop.Stop].
func Start(log *slog.Logger) (*Loop, error) {
	poller, err := netpoll.OpenPoller()
	if err != nil {
		return nil, err
	}
	l := &Loop{poller: poller, done: make(chan struct{}), conns: map[int]*conn{}, buffer: make([]byte, readSize)}
	go func() {
		defer close(l.done)
		if err := poller.Polling(l.handle); err != gneterrors.ErrEngineShutdown { //nolint:errorlint // Stop does not wrap it
			log.Error("an event loop has failed", "error", err)
		}
		for _, c := range l.conns {
			c.Close()
		}
	}()
	return l, nil
}

// handle may get an event of a descriptor that an earlier event has closed, and even
// given to a new connection. So an event only prompts a call, whose result decides.
func (l *Loop) handle(fd int, event netpoll.IOEvent, _ netpoll.IOFlags) error {
	if c := l.conns[fd]; c != nil {
		if netpoll.IsWriteEvent(event) {
			c.flush()
		}
		if event != netpoll.WriteEvents {
			c.read()
		}
	} else if l.listener != nil && fd == l.listener.FD {
		l.listener.acceptSome()
	}
	l.yieldIfDue()
	return nil
}

// Post has the loop run fn, after all that was posted before. It reports false,
// and fn never runs, if the loop has been stopped.
func (l *Loop) Post(fn func()) bool {
	l.mu.RLock()
	defer l.mu.RUnlock()
	// Only gnet's queue of high priority keeps the order.
	return !l.stopped && l.poller.Trigger(queue.HighPriority, func(any) error { fn(); return nil }, nil) == nil
}

// Stop runs what has been posted, closes the loop's connections, and waits for its end.
func (l *Loop) Stop() {
	l.mu.Lock()
	l.stopped = true
	l.mu.Unlock()
	_ = l.poller.Trigger(queue.HighPriority, func(any) error { return gneterrors.ErrEngineShutdown }, nil) // the poller is open
	<-l.done
	_ = l.poller.Close()
}

// Adopt moves a connection of package net to the loop. An error has been passed
// to h.Failed too.
func (l *Loop) Adopt(c *net.TCPConn, h Handler) error {
	fd, err := takeDescriptor(c)
	if err != nil {
		h.Failed(err)
		return err
	}
	l.postWatch(fd, h)
	return nil
}

func (l *Loop) postWatch(fd int, h Handler) {
	if !l.Post(func() { l.watch(fd, h) }) {
		_ = syscall.Close(fd)
		h.Failed(net.ErrClosed)
	}
}

func (l *Loop) watch(fd int, h Handler) {
	c := &conn{FD: fd, loop: l, handler: h}
	if err := l.poller.AddRead(&c.PollAttachment, false); err != nil {
		_ = syscall.Close(fd)
		h.Failed(err)
		return
	}
	l.conns[fd] = c
	h.Opened(c)
}

// netSocket is a connection or a listener of package net.
type netSocket interface {
	syscall.Conn
	Close() error
}

// takeDescriptor closes s, so that Go's own poller lets go of it, and returns a
// duplicate of its descriptor.
func takeDescriptor(s netSocket) (fd int, err error) {
	defer s.Close()
	raw, err := s.SyscallConn()
	if err != nil {
		return 0, err
	}
	closed := raw.Control(func(original uintptr) { fd, err = socket.Dup(int(original)) })
	return fd, cmp.Or(closed, err)
}
