package shared

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
)

const (
	postEvery = 20 * time.Millisecond
	renewals  = 8 // in a lease's time
)

// lease is a worker's hold on a batch.
type lease struct {
	msg     jetstream.Msg
	batch   uint64
	started bool
	// notBefore delays a batch that another worker has had. If that one was only
	// cut off, as all are when NATS restarts, it says so in the log meanwhile.
	notBefore time.Time
}

// worker does one process's share. Its loop owns all state, and never waits for
// NATS: a goroutine at the other end of each channel does.
type worker struct {
	*Job
	visitor *crawl.Visitor

	leases   map[uint64]*lease
	todo     []netip.AddrPort
	visiting int
	unsent   entry
	posted   entry // the latest one, which may still be on its way
	offered  uint64
	visits   int

	entries chan logged
	taken   chan *lease
	posts   chan entry
	offers  chan uint64
	wants   chan int
}

func newWorker(j *Job) *worker {
	return &worker{
		Job: j, visitor: crawl.NewVisitor(j.cfg.Crawl), leases: map[uint64]*lease{},
		entries: make(chan logged), taken: make(chan *lease), posts: make(chan entry), offers: make(chan uint64), wants: make(chan int),
	}
}

func (w *worker) run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	group, ctx := errgroup.WithContext(ctx)
	take := func(ctx context.Context, count int) error { return w.take(ctx, count, w.taken) }
	group.Go(func() error { return unlessEnded(ctx, w.readLog(ctx, w.entries)) })
	group.Go(func() error { return serve(ctx, w.Job, w.posts, w.append) })
	group.Go(func() error { return serve(ctx, w.Job, w.offers, w.offer) })
	group.Go(func() error { return serve(ctx, w.Job, w.wants, take) })

	addrs := make(chan netip.AddrPort, w.visitor.Workers())
	records := w.visitor.VisitAll(ctx, addrs)
	w.loop(ctx, addrs, records)
	cancel()
	close(addrs)
	for rec := range records {
		w.unsent.Records = append(w.unsent.Records, rec)
	}
	err := group.Wait()
	w.leave(context.WithoutCancel(ctx))
	w.cfg.Crawl.Logger.Info("this worker is done", "visits", w.visits)
	return err
}

// serve carries out each request, however many tries it takes.
func serve[T any](ctx context.Context, j *Job, requests <-chan T, do func(context.Context, T) error) error {
	for {
		request, ok := receive(ctx, requests)
		if !ok {
			return nil
		}
		if err := j.retry(ctx, func(ctx context.Context) error { return do(ctx, request) }); err != nil {
			return unlessEnded(ctx, err)
		}
	}
}

func unlessEnded(ctx context.Context, err error) error {
	if ctx.Err() == nil {
		return err
	}
	return nil
}

func (w *worker) loop(ctx context.Context, addrs chan<- netip.AddrPort, records <-chan record.Record) {
	post, renew := time.Tick(postEvery), time.Tick(w.terms.Lease/renewals)
	for !w.ledger.complete() {
		for ; len(w.todo) > 0 && w.visiting < cap(addrs); w.todo = w.todo[1:] {
			if _, isOpen := w.ledger.open[w.todo[0]]; isOpen {
				addrs <- w.todo[0]
				w.visiting++
			}
		}
		select {
		case rec := <-records:
			w.visiting, w.visits = w.visiting-1, w.visits+1
			w.unsent.Records = append(w.unsent.Records, rec)
		case e := <-w.entries:
			w.ledger.apply(e.entry, e.at)
			w.yield(e.Working)
		case l := <-w.taken:
			if w.leases[l.batch] == nil {
				w.leases[l.batch] = l
				w.review(l)
			}
		case <-post:
			w.exchange()
			if out := w.ledger.graph.Out; out != nil && out.Flush() != nil {
				return // closing the file returns the error
			}
		case <-renew:
			w.renew()
		case <-ctx.Done():
			return
		}
	}
}

// review ends a lease whose records are all in the log, and starts one that is due.
func (w *worker) review(l *lease) {
	switch {
	case w.ledger.done(l.batch):
		_ = l.msg.Ack() // if that is lost, the next worker to get the ticket does the same
		delete(w.leases, l.batch)
	case !l.started && l.batch <= w.ledger.cut && time.Now().After(l.notBefore):
		l.started = true
		w.todo = append(w.todo, w.ledger.batches[l.batch]...)
	}
}

// yield gives up the leases on batches that another worker is at.
func (w *worker) yield(batches []uint64) {
	for _, batch := range batches {
		if l := w.leases[batch]; l != nil && !l.started {
			delete(w.leases, batch)
		}
	}
}

// exchange hands work to those of the goroutines that are free for it.
func (w *worker) exchange() {
	behind := false // with the log, and so unable to start on what the queue has
	for _, l := range w.leases {
		w.review(l)
		behind = behind || l.batch > w.ledger.cut
	}
	// A little more than can be visited at once, so that no visitor waits for NATS.
	if room := w.visitor.Workers()*5/4 - w.visiting - len(w.todo); room > 0 && !behind {
		trySend(w.wants, (room+batchSize-1)/batchSize)
	}
	if w.offered < w.ledger.cut && trySend(w.offers, w.ledger.cut) {
		w.offered = w.ledger.cut
	}
	n := min(len(w.unsent.Records), maxRecords)
	if e := (entry{Records: w.unsent.Records[:n], Working: w.unsent.Working}); n+len(e.Working) > 0 && trySend(w.posts, e) {
		w.posted, w.unsent = e, entry{Records: w.unsent.Records[n:]}
	}
	w.progress.Store(w.ledger.progress())
}

func (w *worker) renew() {
	w.unsent.Working = nil
	for batch, l := range w.leases {
		if w.js.Conn().IsConnected() {
			_ = l.msg.InProgress() // the next renewal makes up for a lost one
		}
		if l.started {
			w.unsent.Working = append(w.unsent.Working, batch)
		}
	}
}

// leave hands over this worker's records and batches. If that fails, its leases
// run out, as if it had died.
func (w *worker) leave(ctx context.Context) {
	if !w.js.Conn().IsConnected() {
		return
	}
	if records := slices.Concat(w.posted.Records, w.unsent.Records); len(records) > 0 && !w.ledger.complete() {
		_ = w.append(ctx, entry{Records: records})
	}
	for _, l := range w.leases {
		if w.ledger.done(l.batch) {
			_ = l.msg.Ack()
		} else {
			_ = l.msg.Nak()
		}
	}
}

func trySend[T any](to chan<- T, value T) bool {
	select {
	case to <- value:
		return true
	default:
		return false
	}
}
