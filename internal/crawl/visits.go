package crawl

import (
	"context"
	"math"
	"runtime"
	"time"

	"golang.org/x/time/rate"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
)

const (
	tickEvery = 10 * time.Millisecond
	// Where nodes answer at once, thousands of contacts would only wait for the processor. So of those that start
	// within one tick, at most max(minPerTick, Workers/workersPerTick) may be open.
	minPerTick     = 64
	workersPerTick = 16
)

// contact is one try to reach a node. Its goroutine owns it while it is open.
type contact struct {
	node      node.Node
	isControl bool
	failures  failureHistory
	// partial is the record of an earlier visit that was cut off. It stands if this one fails.
	partial *record.Record

	// started and ended number the events of a crawl, since a clock may show one time for several.
	started, ended int
	startTime      time.Time
	tick           int
	load           int // the open contacts at its start, with itself

	outcome
}

// visits runs contacts for the one goroutine that owns it. An answer is passed on at once. A failure is held back
// until it is known to be the node's, and not this machine's or its path's; see failures.go.
//
// The owner calls start while there is room, then advance, and then waits to call finishBatch or tick.
type visits struct {
	v       *Visitor
	ctx     context.Context
	cancel  context.CancelFunc
	session Session // nil for a protocol without one
	limiter *rate.Limiter

	// onRecord gets each node's record. onFailure, if set, is told before that of a failure that is not certain yet.
	onRecord  func(record.Record)
	onFailure func(node.Key)

	done          chan *contact
	ticker        *time.Ticker
	open          int
	events, ticks int
	openThisTick  int

	// These wait for their next try. The samples go first, since what comes of them decides on other failures.
	samples, repeats []*contact
	held             []heldFailure
	controls         controls
	load             loadLimit
	secondTries      secondTries
}

func (v *Visitor) newVisits(ctx context.Context, onRecord func(record.Record)) *visits {
	q := &visits{
		v: v, session: v.session.acquire(&v.cfg), limiter: rate.NewLimiter(rate.Inf, 1), onRecord: onRecord,
		done:   make(chan *contact, v.cfg.Workers+maxOpenControls),
		ticker: time.NewTicker(tickEvery), load: newLoadLimit(&v.cfg),
	}
	q.ctx, q.cancel = context.WithCancel(ctx)
	q.secondTries = newSecondTries(&v.cfg, q.session != nil)
	if v.cfg.Rate > 0 && q.session == nil { // a session keeps to the rate itself
		perTick := min(v.cfg.Rate*tickEvery.Seconds(), math.MaxInt32-1)
		q.limiter = rate.NewLimiter(rate.Limit(v.cfg.Rate), 1+int(math.Ceil(perTick-0.1)))
	}
	return q
}

// hasRoom reports whether a contact may start now.
func (q *visits) hasRoom() bool {
	return q.open < q.load.limit && !q.controls.isDown() &&
		(q.session != nil || q.openThisTick < max(minPerTick, q.v.cfg.Workers/workersPerTick)) &&
		(q.limiter.Limit() == rate.Inf || q.limiter.Tokens() >= 1)
}

func (q *visits) waiting() int { return len(q.samples) + len(q.repeats) }

func (q *visits) isEmpty() bool { return q.open+q.waiting()+len(q.held) == 0 }

func (q *visits) start(n node.Node) { q.launch(&contact{node: n}) }

func (q *visits) launch(c *contact) {
	q.events, q.open, q.openThisTick = q.events+1, q.open+1, q.openThisTick+1
	c.started, c.startTime, c.tick, c.load = q.events, time.Now(), q.ticks, q.open
	if q.limiter.Limit() != rate.Inf {
		q.limiter.Reserve()
	}
	go q.run(c)
}

func (q *visits) run(c *contact) {
	// A node that has just been reached may not be crawled again so soon.
	c.outcome = q.v.contact(q.ctx, q.session, c.node, c.isControl || c.connected)
	c.rec.Time = time.Now().UTC().Truncate(time.Millisecond)
	q.done <- c
}

// finishBatch takes a contact that came from q.done, and the others that are about to end. New contacts then start
// together too, which takes a sixth less processor time than starting one after each answer.
func (q *visits) finishBatch(first *contact) {
	q.finish(first)
	runtime.Gosched()
	for range len(q.done) {
		q.finish(<-q.done)
	}
}

func (q *visits) finish(c *contact) {
	q.events, q.open = q.events+1, q.open-1
	c.ended = q.events
	if c.tick == q.ticks {
		q.openThisTick--
	}
	switch {
	case !c.finished:
	case c.isControl:
		q.finishControl(c)
	case c.rec.Status.Alive():
		q.finishAnswer(c)
	case c.partial != nil:
		c.rec = *c.partial
		q.holdCutOff(c)
	default:
		q.finishFailure(c)
	}
	// On a full path, only a contact that got through makes room there. A repeat in the place of a lost one would
	// be lost again, and make its node look dead.
	if c.rec.Status.Alive() || time.Since(q.controls.answerTime) > controlAfter {
		q.startRepeats()
	}
}

// tick is for each tick of q.ticker.
func (q *visits) tick() {
	q.ticks, q.openThisTick = q.ticks+1, 0
	if q.load.review(q.secondTries.totalLoss()+q.secondTries.sessionLoss(), q.open >= q.load.limit && len(q.repeats) == 0) {
		q.secondTries.reset()
	}
	q.v.held.Store(int64(len(q.held)))
	q.startRepeats()
}

func (q *visits) startRepeats() {
	for ; len(q.samples) > 0 && q.hasRoom(); q.samples = q.samples[1:] {
		q.launch(q.samples[0])
	}
	for ; len(q.repeats) > 0 && q.hasRoom(); q.repeats = q.repeats[1:] {
		q.launch(q.repeats[0])
	}
}

// advance passes on the failures that have become certain, and starts a control if one is due. starved says that the
// owner has no node to start. It may have one afterwards.
func (q *visits) advance(starved bool) {
	idle := starved && q.open+q.waiting() == 0
	q.releaseFailures(idle)
	q.startRepeats()
	q.startControl(idle && q.open == 0)
}

// close ends the open contacts. Failures that are not certain leave no record, so that a resumed crawl visits their
// nodes again.
func (q *visits) close() {
	q.cancel()
	q.ticker.Stop()
	for ; q.open > 0; q.open-- {
		if c := <-q.done; c.finished && !c.isControl && c.rec.Status.Alive() {
			q.finishAnswer(c)
		}
	}
	q.releaseFailures(true)
	q.v.session.release()
}

// trouble returns what could not be mended.
func (q *visits) trouble() Trouble {
	return Trouble{Outage: q.controls.gaveUp, Overloaded: q.secondTries.missedTooMany(), AtOnce: q.load.limit}
}
