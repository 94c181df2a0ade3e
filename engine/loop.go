package engine

import (
	"context"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/engine/internal/eventloop"
	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

// loop is the state of one event loop. Only its goroutine touches it, but for the last fields.
type loop struct {
	engine *Engine
	id     int

	out      []byte           // replies to the link being handled
	horizon  wire.HorizonPong // this node's, as of this event
	report   wire.HorizonPong // the last one of this event
	reported bool
	queries  []pool.Query // for the Ultra Pongs in out that lack their peers
	traffic  [directions][kindCount]Traffic
	drops    [reasonCount]uint64

	shard   *counters.Shard
	peers   *pool.Handle
	links   []*link
	now     time.Duration // as of the last tick
	unsent  int
	counts  LinkCounts
	caching int // links that cache pongs

	visited time.Duration // when the links' timers last ran
	ticks   int           // since then
	hsep    hsepSum       // of the links' tables then

	// Scratch space, shared by the loop's links.
	deflated []byte
	inflated []byte
	sample   []pool.Peer

	// The rest is for other goroutines.
	events    *eventloop.Loop // nil until started
	load      atomic.Int32    // links and pending handshakes
	chatQueue chatQueue
}

func newLoop(e *Engine, id int) *loop {
	return &loop{
		engine: e, id: id, shard: e.counters.Shard(id), peers: e.pool.NewHandle(),
		queries: make([]pool.Query, 0, maxUltraPings),
	}
}

// start runs the loop on a goroutine whose CPU samples carry the label "loop".
func (lp *loop) start() (err error) {
	pprof.Do(context.Background(), pprof.Labels("loop", strconv.Itoa(lp.id)), func(context.Context) {
		lp.events, err = eventloop.Start(lp.engine.log)
	})
	return err
}

func (lp *loop) stop() {
	if lp.events == nil {
		return
	}
	lp.do(func() {
		for len(lp.links) > 0 {
			lp.close(lp.links[0], closeShutdown)
		}
	})
	lp.events.Stop()
}

// post runs fn on the loop, and reports false if the loop is not running.
func (lp *loop) post(fn func()) bool { return lp.events != nil && lp.events.Post(fn) }

// do is post, and waits for fn to return. It must not be called on a loop.
func (lp *loop) do(fn func()) {
	done := make(chan struct{})
	if lp.post(func() { defer close(done); fn() }) {
		<-done
	}
}

// claimLoop returns the loop with the fewest connections, and counts one more there.
func (e *Engine) claimLoop() *loop {
	lp := slices.MinFunc(e.loops, func(a, b *loop) int { return int(a.load.Load() - b.load.Load()) })
	lp.load.Add(1)
	return lp
}

// Opened implements [eventloop.Handler].
func (l *link) Opened(conn eventloop.Conn) {
	lp, e := l.loop, l.loop.engine
	l.conn, l.index, l.heardAt = conn, len(lp.links), e.now()
	if len(lp.links) == 0 { // it may have had no tick yet
		lp.now = max(lp.now, l.heardAt)
	}
	if !l.trusted {
		_ = conn.SetWriteBuffer(kernelSendBuffer) // if this fails, so will the link
	}
	lp.links = append(lp.links, l)
	lp.count(l, 1)
	lp.peers.Link(l.source, l.slot.neighbour, l.traits, handshakeTraits)
	if !l.slot.neighbour.Anonymous {
		e.pool.SetAgent(l.slot.neighbour.Addr, l.slot.agent)
	}
	e.log.Debug("link opened", "remote", l.slot.remote, "agent", l.slot.agent)
	lp.sendOpening(l)
	early := l.early
	l.early = nil
	lp.receive(l, early)
}

// Received implements [eventloop.Handler].
func (l *link) Received(data []byte) { l.loop.receive(l, data) }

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
		lp.out, lp.reported, lp.queries, l.ending = lp.out[:0], false, lp.queries[:0], closePanic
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
	l.conn.Close()
}

// Closed implements [eventloop.Handler].
func (l *link) Closed(err error) {
	lp := l.loop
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
	l.release()
	lp.engine.log.Debug("link closed", "remote", l.slot.remote, "error", err)
}

// Failed implements [eventloop.Handler].
func (l *link) Failed(error) {
	l.loop.engine.refused(refuseNoDescriptor, l.slot.remote)
	l.release()
}

// release gives back what the link has claimed outside its loop.
func (l *link) release() {
	l.loop.load.Add(-1)
	l.loop.engine.self.retract(l.vote)
	l.loop.engine.slots.release(l.slot)
}
