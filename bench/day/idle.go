package main

import (
	"context"
	"io"
	"net"
	"net/netip"
	"os"
	"runtime/metrics"
	"sync"
	"sync/atomic"
	"time"

	"github.com/horizond/horizond/engine"
)

// idleWaiter tells when the process has done all that one step of the fake clock
// caused, so that the clock does not run ahead of the sockets.
type idleWaiter struct {
	// A byte goes out and comes back through the runtime's poller, which so also
	// wakes every goroutine whose socket is ready.
	out, back     *os.File
	visits        atomic.Int64 // the crawl's open connections
	scheduler     []metrics.Sample
	inSystemCalls uint64 // goroutines, when idle
}

func newIdleWaiter() (*idleWaiter, error) {
	echoIn, out, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	back, echoOut, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	go func() {
		defer echoIn.Close()
		defer echoOut.Close()
		_, _ = io.Copy(struct{ io.Writer }{echoOut}, struct{ io.Reader }{echoIn}) // until close
	}()
	w := &idleWaiter{out: out, back: back, scheduler: []metrics.Sample{
		{Name: "/sched/goroutines/runnable:goroutines"},
		{Name: "/sched/goroutines/running:goroutines"},
		{Name: "/sched/goroutines/not-in-go:goroutines"},
	}}
	metrics.Read(w.scheduler)
	w.inSystemCalls = w.scheduler[2].Value.Uint64() + 1 // for the event loop to come
	return w, nil
}

// othersAreBusy reports whether any other goroutine has work.
func (w *idleWaiter) othersAreBusy() bool {
	metrics.Read(w.scheduler)
	runnable, running, inSystemCalls := w.scheduler[0].Value.Uint64(), w.scheduler[1].Value.Uint64(), w.scheduler[2].Value.Uint64()
	return runnable > 0 || running > 1 || inSystemCalls > w.inSystemCalls
}

func (w *idleWaiter) close() {
	_ = w.out.Close()
	_ = w.back.Close()
}

func (w *idleWaiter) wait(e *engine.Engine, now time.Time) error {
	const idleRounds = 3
	for rounds, token := 0, []byte{0}; rounds < idleRounds; {
		e.Links(0, 0) // returns once each event loop has had a turn
		if _, err := w.out.Write(token); err != nil {
			return err
		}
		if _, err := w.back.Read(token); err != nil {
			return err
		}
		switch {
		case w.visits.Load() > 0:
			rounds = 0
			time.Sleep(time.Millisecond)
		case w.othersAreBusy() || e.Snapshot().Time.Before(now):
			rounds = 0
		default:
			rounds++
		}
	}
	return nil
}

// dial opens the crawl's connections, which stop the clock while they are open.
func (w *idleWaiter) dial(ctx context.Context, network string, addr netip.AddrPort) (net.Conn, error) {
	w.visits.Add(1)
	done := sync.OnceFunc(func() { w.visits.Add(-1) })
	conn, err := new(net.Dialer).DialContext(ctx, network, addr.String())
	if err != nil {
		done()
		return nil, err
	}
	if network == "udp" { // on loopback an answer comes at once or never
		_ = conn.SetReadDeadline(time.Now().Add(100 * time.Millisecond))
	}
	return countedConn{conn, done}, nil
}

type countedConn struct {
	net.Conn
	done func()
}

func (c countedConn) Close() error {
	defer c.done()
	return c.Conn.Close()
}
