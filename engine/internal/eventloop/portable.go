//go:build !linux || poll_opt

package eventloop

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/panjf2000/gnet/v2"

	"github.com/horizond/horizond/internal/netutil/scope"
)

// Loop is a running event loop. Its methods may be called from any goroutine.
type Loop struct {
	client *gnet.Client
	posted sync.WaitGroup

	mu      sync.RWMutex   // guards the rest
	events  gnet.EventLoop // gnet shows it only with the first connection
	stopped bool
}

// Start runs a loop on a new goroutine, until [Loop.Stop].
func Start(log *slog.Logger) (l *Loop, err error) {
	l = new(Loop)
	// Package net has set TCP_NODELAY already. TCPDelay only keeps gnet from doing
	// so again, which leaks a descriptor where it fails.
	l.client, err = gnet.NewClient(&callbacks{loop: l},
		gnet.WithNumEventLoop(1), gnet.WithTCPNoDelay(gnet.TCPDelay), gnet.WithLogger(gnetLogger{log}))
	if err == nil {
		err = l.client.Start()
	}
	if err != nil {
		return nil, err
	}
	return l, nil
}

// Post has the loop run fn. It reports false, and fn never runs, if the loop has
// been stopped or has never had a connection.
func (l *Loop) Post(fn func()) bool {
	l.mu.RLock()
	defer l.mu.RUnlock()
	if l.stopped || l.events == nil {
		return false
	}
	l.posted.Add(1)
	err := l.events.Execute(context.Background(), gnet.RunnableFunc(func(context.Context) error {
		defer l.posted.Done()
		fn()
		return nil
	}))
	if err != nil {
		l.posted.Done()
	}
	return err == nil
}

// Stop runs what has been posted, closes the loop's connections, and waits for its end.
func (l *Loop) Stop() {
	l.mu.Lock()
	l.stopped = true
	l.mu.Unlock()
	l.posted.Wait()
	_ = l.client.Stop() // logs its own errors
}

// Adopt moves a connection of package net to the loop. An error has been passed
// to h.Failed too.
func (l *Loop) Adopt(c *net.TCPConn, h Handler) error {
	// When it closes a connection, gnet reuses the memory of these strings as
	// buffers, though package net shares them between all of an interface's addresses.
	c.LocalAddr().(*net.TCPAddr).Zone, c.RemoteAddr().(*net.TCPAddr).Zone = "", ""
	adopted := &conn{handler: h}
	_, err := l.client.EnrollContext(c, adopted)
	if err == nil && adopted.Conn == nil {
		err = errors.New("the event loop could not watch the connection")
	}
	if err != nil {
		h.Failed(err)
	}
	return err
}

// Listen takes over ln, and accepts on it until stop.
func (*Loop) Listen(ln *net.TCPListener, a Acceptor) (stop func(), err error) {
	var accepting sync.WaitGroup
	accepting.Go(func() {
		for acceptOne(ln, a) {
		}
	})
	return func() {
		_ = ln.Close()
		accepting.Wait()
	}, nil
}

func acceptOne(ln *net.TCPListener, a Acceptor) (open bool) {
	for !a.Ready() {
		time.Sleep(pauseUntilReady)
	}
	c, err := ln.AcceptTCP()
	switch {
	case errors.Is(err, net.ErrClosed):
		return false
	case err != nil:
		a.AcceptFailed(err)
		time.Sleep(pauseAfterError)
	default:
		remote, local := c.RemoteAddr().(*net.TCPAddr).AddrPort(), c.LocalAddr().(*net.TCPAddr).AddrPort()
		loop, h := a.Accept(scope.Canonical(remote), local.Addr().Unmap().WithZone(""))
		_ = loop.Adopt(c, h) // which has told h
	}
	return true
}

// conn implements [Conn].
type conn struct {
	gnet.Conn
	handler Handler
	closed  bool
}

func (c *conn) Write(b []byte) (int, error) {
	if c.closed { // its descriptor may be another connection's by now
		return 0, net.ErrClosed
	}
	return c.Conn.Write(b)
}

func (c *conn) Unsent() int { return c.OutboundBuffered() }

func (c *conn) SetHandler(h Handler) { c.handler = h }

func (c *conn) Close() {
	if !c.closed {
		_ = c.EventLoop().Close(c.Conn)
	}
}

// callbacks implements [gnet.EventHandler].
type callbacks struct {
	gnet.BuiltinEventEngine
	loop *Loop
	yielder
}

func (cb *callbacks) OnOpen(gc gnet.Conn) ([]byte, gnet.Action) {
	if l := cb.loop; l.events == nil { // only this goroutine writes it
		l.mu.Lock()
		l.events = gc.EventLoop()
		l.mu.Unlock()
	}
	c := gc.Context().(*conn)
	c.Conn = gc
	c.handler.Opened(c)
	return nil, gnet.None
}

func (cb *callbacks) OnTraffic(gc gnet.Conn) gnet.Action {
	// Taking all keeps gnet's own inbound buffer empty, which it would have to
	// copy in front of every later read.
	data, _ := gc.Next(-1)
	gc.Context().(*conn).handler.Received(data)
	cb.yieldIfDue()
	return gnet.None
}

func (*callbacks) OnClose(gc gnet.Conn, err error) gnet.Action {
	c := gc.Context().(*conn)
	c.closed = true
	c.handler.Closed(err)
	return gnet.None
}

// gnetLogger keeps gnet off stdout, and its routine lines out of the log.
type gnetLogger struct{ log *slog.Logger }

func (gnetLogger) Debugf(string, ...any)               {}
func (gnetLogger) Infof(string, ...any)                {}
func (g gnetLogger) Warnf(format string, args ...any)  { g.log.Debug(fmt.Sprintf(format, args...)) }
func (g gnetLogger) Errorf(format string, args ...any) { g.log.Error(fmt.Sprintf(format, args...)) }
func (g gnetLogger) Fatalf(format string, args ...any) { g.Errorf(format, args...) }
