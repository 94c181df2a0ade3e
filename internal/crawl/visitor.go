package crawl

import (
	"cmp"
	"context"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
)

// Visitor turns nodes into records, many at a time. It visits whatever it is
// given: choosing is up to a [Frontier].
type Visitor struct {
	cfg      Config
	contacts atomic.Int64 // that the budget has left
	budget   int64
	warn     rate.Sometimes
	session  sharedSession
	onions   chan struct{} // holds a value for each contact that goes through the proxy

	waits       hostWaits
	explainWait sync.Once

	held    atomic.Int64
	trouble Trouble
}

// NewVisitor returns a visitor of cfg.Protocol.
func NewVisitor(cfg Config) *Visitor {
	v := &Visitor{cfg: cfg.withDefaults(), warn: rate.Sometimes{Interval: time.Minute}, onions: make(chan struct{}, maxOnions)}
	v.allow(cmp.Or(cfg.Budget, math.MaxInt/2))
	return v
}

// Workers returns how many visits run at once.
func (v *Visitor) Workers() int { return v.cfg.Workers }

// allow sets the budget, before any visit.
func (v *Visitor) allow(contacts int) {
	v.budget = int64(contacts)
	v.contacts.Store(v.budget)
}

// spend takes one contact from the budget, if it has one.
func (v *Visitor) spend() bool {
	for left := v.contacts.Load(); left > 0; left = v.contacts.Load() {
		if v.contacts.CompareAndSwap(left, left-1) {
			return true
		}
	}
	return false
}

func (v *Visitor) spent() int { return int(v.budget - v.contacts.Load()) }

// VisitAll returns a record for each of nodes. The result is closed once nodes is closed and all are visited, or
// earlier if ctx ends or an outage lasts; unfinished visits then have no record. The caller must read it to its end.
func (v *Visitor) VisitAll(ctx context.Context, nodes <-chan node.Node) <-chan record.Record {
	records := make(chan record.Record, v.cfg.Workers)
	q := v.newVisits(ctx, func(rec record.Record) { records <- rec })
	go func() {
		defer close(records)
		q.visitAll(nodes)
		q.close()
		v.trouble = q.trouble()
	}()
	return records
}

func (q *visits) visitAll(nodes <-chan node.Node) {
	for lastNode := time.Now(); ; {
		q.advance(nodes == nil || len(nodes) == 0 && time.Since(lastNode) > minHold)
		if q.controls.gaveUp || nodes == nil && q.isEmpty() {
			return
		}
		var wanted <-chan node.Node
		if q.hasRoom() {
			wanted = nodes
		}
		select {
		case n, more := <-wanted:
			if lastNode = time.Now(); more {
				q.start(n)
			} else {
				nodes = nil
			}
		case c := <-q.done:
			q.finishBatch(c)
		case <-q.ticker.C:
			q.tick()
		case <-q.ctx.Done():
			return
		}
	}
}

// Held returns roughly how many nodes have failed, and wait for their record without taking up a worker.
func (v *Visitor) Held() int { return int(v.held.Load()) }

// Trouble may be called once the result of [Visitor.VisitAll] is closed.
func (v *Visitor) Trouble() Trouble { return v.trouble }

// Visit returns the record of one try to reach a node, unless ctx ends first.
func (v *Visitor) Visit(ctx context.Context, n node.Node) (rec record.Record, finished bool) {
	session := v.session.acquire(&v.cfg)
	defer v.session.release()
	o := v.contact(ctx, session, n, false)
	return o.rec, o.finished
}
