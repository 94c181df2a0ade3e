package engine

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"runtime"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/panjf2000/gnet/v2"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

// yieldEvery is below the 10 ms after which Go takes a goroutine's processor away.
// Each time it does, its monitor thread starts to poll every 20 µs, and that
// costs a busy loop a tenth of its core or more.
const yieldEvery = 4 * time.Millisecond

// loop is one gnet event loop and all that only its goroutine touches.
type loop struct {
	gnet.BuiltinEventEngine
	engine *Engine
	id     int

	out      []byte           // replies to the link being handled
	horizon  wire.HorizonPong // this node's, as of this event
	report   wire.HorizonPong // the last one of this event
	reported bool
	asked    ultraPings
	traffic  [directions][kindCount]Traffic
	drops    [reasonCount]uint64

	shard   *counters.Shard
	peers   *pool.Handle
	links   []*link
	now     time.Duration // as of the last tick
	unsent  int
	counts  LinkCounts
	caching int // links that cache pongs

	yielded time.Time
	visited time.Duration // when the links' timers last ran
	ticks   int           // since then
	hsep    hsepSum       // of the links' tables then

	// Scratch space, shared by the loop's links.
	deflated []byte
	inflated []byte
	sample   []pool.Peer

	// The rest is for other goroutines.
	gnet      *gnet.Client
	load      atomic.Int32
	chatQueue chatQueue
	running   sync.RWMutex
	events    atomic.Pointer[gnet.EventLoop] // nil until gnet shows it, with the first link
}

func newLoop(e *Engine, id int) *loop {
	return &loop{engine: e, id: id, shard: e.counters.Shard(id), peers: e.pool.NewHandle()}
}

// start runs the loop as a gnet client of its own. That leaves it to the engine
// which loop a link joins, and lets the goroutine inherit a profile label.
func (lp *loop) start() error {
	// Package net has set TCP_NODELAY already. TCPDelay only keeps gnet from doing
	// so again, which leaks a descriptor where it fails.
	client, err := gnet.NewClient(lp, gnet.WithNumEventLoop(1), gnet.WithTCPNoDelay(gnet.TCPDelay), gnet.WithLogger(gnetLogger{lp.engine.log}))
	if err != nil {
		return err
	}
	pprof.Do(context.Background(), pprof.Labels("loop", strconv.Itoa(lp.id)), func(context.Context) { err = client.Start() })
	if err == nil {
		lp.gnet = client
	}
	return err
}

func (lp *loop) stop() {
	if lp.gnet == nil {
		return
	}
	lp.do(func() {
		for len(lp.links) > 0 {
			lp.close(lp.links[0], closeShutdown)
		}
	})
	lp.running.Lock()
	defer lp.running.Unlock()
	lp.events.Store(nil)
	_ = lp.gnet.Stop() // logs its own errors
}

// post runs fn on the loop, and reports false if it has stopped or never had a link.
func (lp *loop) post(fn func()) bool {
	events := lp.events.Load()
	return events != nil && (*events).Execute(context.Background(), gnet.RunnableFunc(func(context.Context) error {
		fn()
		return nil
	})) == nil
}

// do is post, and waits for fn to return.
func (lp *loop) do(fn func()) {
	lp.running.RLock()
	defer lp.running.RUnlock()
	done := make(chan struct{})
	posted := lp.post(func() { defer close(done); fn() })
	if posted {
		<-done
	}
}

// addLink hands a connection to the loop with the fewest links, which then releases its slot.
func (e *Engine) addLink(conn net.Conn, s *linkSlot, res *handshake.Result) error {
	l := e.newLink(s, res, addrOf(conn.LocalAddr()).Addr())
	e.firewall.widen(scope.Of(s.remote.Addr()))
	lp := slices.MinFunc(e.loops, func(a, b *loop) int { return int(a.load.Load() - b.load.Load()) })
	lp.load.Add(1)
	_, err := lp.gnet.EnrollContext(conn, l) // closes conn, and keeps a duplicate
	if err == nil && !l.opened {
		err = errors.New("the event loop could not watch the connection")
	}
	if err != nil {
		e.refused(refuseNoDescriptor, s.remote)
		lp.release(l)
	}
	return err
}

func (lp *loop) release(l *link) {
	lp.load.Add(-1)
	lp.engine.self.retract(l.vote)
	lp.engine.slots.release(l.slot)
}

// OnOpen implements [gnet.EventHandler].
func (lp *loop) OnOpen(c gnet.Conn) ([]byte, gnet.Action) {
	if lp.events.Load() == nil {
		lp.now = lp.engine.now()
		lp.events.Store(new(c.EventLoop()))
	}
	lp.open(c.Context().(*link), c)
	return nil, gnet.None
}

func (lp *loop) open(l *link, c gnet.Conn) {
	l.conn, l.opened, l.index = c, true, len(lp.links)
	lp.links = append(lp.links, l)
	lp.count(l, 1)
	l.heardAt = lp.engine.now()
	lp.peers.Link(l.source, l.slot.neighbour, l.traits, handshakeTraits)
	if !l.slot.neighbour.Anonymous {
		lp.engine.pool.SetAgent(l.slot.neighbour.Addr, l.slot.agent)
	}
	lp.engine.log.Debug("link opened", "remote", l.slot.remote, "agent", l.slot.agent)
	lp.sendOpening(l)
	early := l.early
	l.early = nil
	lp.receive(l, early)
}

// OnTraffic implements [gnet.EventHandler].
func (lp *loop) OnTraffic(c gnet.Conn) gnet.Action {
	// Taking all keeps gnet's own inbound buffer empty, which it would have to
	// copy in front of every later read.
	data, _ := c.Next(-1)
	lp.receive(c.Context().(*link), data)
	if time.Since(lp.yielded) > yieldEvery {
		runtime.Gosched()
		lp.yielded = time.Now()
	}
	return gnet.None
}

// receive handles the bytes of one event, which are valid only until it returns.
func (lp *loop) receive(l *link, data []byte) {
	defer lp.finish(l)
	lp.horizon = *lp.engine.horizon.Load()
	if l.inflater != nil {
		lp.inflate(l, data)
	} else {
		lp.consume(l, data)
	}
}

// finish is deferred by whatever works on a link. It sends the replies, and
// closes the link if that was asked for or its handler panicked.
func (lp *loop) finish(l *link) {
	if cause := recover(); cause != nil {
		lp.engine.warnings[closePanic].Do(func() {
			lp.engine.log.Error("panic in a handler; closing its link", "remote", l.slot.remote, "panic", cause, "stack", string(debug.Stack()))
		})
		lp.out, lp.reported, lp.asked.count, l.ending = lp.out[:0], false, 0, closePanic
	}
	lp.flush(l)
	if l.ending != none {
		lp.close(l, l.ending)
	}
}

// close says Bye, if the reason has a code, and closes the link at once.
func (lp *loop) close(l *link, why reason) {
	if l.closed {
		return
	}
	lp.drops[why]++
	if why != closeShutdown && why != closeBye {
		lp.engine.note(why, l.slot.remote)
	}
	if r := reasons[why]; r.code != 0 {
		lp.send(l, kindBye, wire.AppendBye(lp.out, wire.NewGUID(), uint16(r.code), r.text))
		lp.write(l)
	}
	if !l.closed { // a failed write has closed it already
		_ = l.conn.EventLoop().Close(l.conn)
	}
}

// OnClose implements [gnet.EventHandler].
func (lp *loop) OnClose(c gnet.Conn, err error) gnet.Action {
	l := c.Context().(*link)
	l.closed = true
	last := lp.links[len(lp.links)-1]
	last.index, lp.links[l.index] = l.index, last
	lp.links = slices.Delete(lp.links, len(lp.links)-1, len(lp.links))
	lp.unsent -= l.unsent
	lp.count(l, -1)
	lp.shard.Withdraw(&l.report)
	lp.peers.Unlink(l.slot.neighbour)
	if l.inflater != nil {
		l.inflater.stop()
	}
	if l.chat != nil {
		l.chat.Detach()
	}
	lp.release(l)
	lp.engine.log.Debug("link closed", "remote", l.slot.remote, "error", err)
	return gnet.None
}

// gnetLogger keeps gnet off stdout, and its routine lines out of the log.
type gnetLogger struct{ log *slog.Logger }

func (gnetLogger) Debugf(string, ...any)               {}
func (gnetLogger) Infof(string, ...any)                {}
func (g gnetLogger) Warnf(format string, args ...any)  { g.log.Debug(fmt.Sprintf(format, args...)) }
func (g gnetLogger) Errorf(format string, args ...any) { g.log.Error(fmt.Sprintf(format, args...)) }
func (g gnetLogger) Fatalf(format string, args ...any) { g.Errorf(format, args...) }
