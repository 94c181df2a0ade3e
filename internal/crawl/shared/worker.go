package shared

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
)

const (
	postEvery = 20 * time.Millisecond
	// A worker with seeds waits this long in a blocked job, for others that were
	// started with it. One without waits for a lease.
	blockedWait = 2 * time.Second
)

// worker does one process's share. Its loop owns all state, and never waits for
// NATS: a goroutine at the other end of entries and of posts does.
type worker struct {
	*Job
	id      uint64
	visitor *crawl.Visitor
	// window is the most addresses to hold. intake is nil without a rate.
	window int
	intake *rate.Limiter

	todo     []node.Node
	visiting map[node.Key]bool
	unsent   []record.Record
	posted   entry // the latest one, which may still be on its way
	postedAt time.Time

	visits       int
	blockedSince time.Time
	wasSuspect   bool

	entries chan storedEntry
	posts   chan entry
}

func newWorker(j *Job) *worker {
	w := &worker{
		Job: j, id: rand.Uint64() | 1, visitor: crawl.NewVisitor(j.cfg.Crawl), visiting: map[node.Key]bool{},
		entries: make(chan storedEntry), posts: make(chan entry),
	}
	// A little more than can be visited at once, so that no visitor waits for NATS.
	w.window = w.visitor.Workers()*5/4 + 1
	// What a rate would keep waiting is better left to other workers.
	if limit := j.cfg.Crawl.Rate; limit > 0 {
		w.window = int(min(float64(w.window), limit*max(j.cfg.Crawl.Timeout, time.Second).Seconds()+1))
		w.intake = rate.NewLimiter(rate.Limit(limit), 1+int(min(limit/4, float64(w.window))))
	}
	j.state.onGive = w.accept
	return w
}

func (w *worker) run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return unlessEnded(ctx, w.log.read(ctx, w.entries)) })
	group.Go(func() error { return unlessEnded(ctx, w.appendPosts(ctx)) })

	nodes := make(chan node.Node, w.visitor.Workers())
	records := w.visitor.VisitAll(ctx, nodes)
	w.loop(ctx, nodes, records)
	cancel()
	close(nodes)
	close(w.posts)
	for rec := range records {
		w.unsent = append(w.unsent, rec)
	}
	w.trouble = w.visitor.Trouble()
	err := group.Wait()
	w.leave(context.WithoutCancel(ctx))
	w.cfg.Crawl.Logger.Info("this worker is done", "visits", w.visits)
	return err
}

func (w *worker) appendPosts(ctx context.Context) error {
	for e := range w.posts {
		if err := w.log.append(ctx, e); err != nil {
			return err
		}
	}
	return nil
}

func unlessEnded(ctx context.Context, err error) error {
	if ctx.Err() == nil {
		return err
	}
	return nil
}

func (w *worker) loop(ctx context.Context, nodes chan<- node.Node, records <-chan record.Record) {
	for ticks := time.Tick(postEvery); !w.state.complete; {
		w.startVisits(nodes)
		select {
		case rec, more := <-records:
			if !more { // an outage has lasted too long
				return
			}
			delete(w.visiting, rec.Key())
			rec.Found = w.state.graph.News(rec.Found) // keeps the log small
			w.visits, w.unsent = w.visits+1, append(w.unsent, rec)
			if len(w.unsent) > w.window/4 || len(w.visiting) == 0 {
				w.post()
			}
		case e := <-w.entries:
			w.state.apply(e.entry, e.at)
		case <-ticks:
			w.post()
			w.progress.Store(w.state.progress())
			w.warnIfSuspect()
			if w.hasWaitedEnough() {
				return
			}
			if out := w.state.graph.Out; out != nil && out.Flush() != nil {
				return // closing the file returns the error
			}
		case <-ctx.Done():
			return
		}
	}
}

func (w *worker) accept(worker uint64, n node.Node) {
	if worker != w.id {
		return
	}
	w.todo = append(w.todo, n)
	if w.intake != nil {
		w.intake.Reserve()
	}
}

func (w *worker) startVisits(nodes chan<- node.Node) {
	for ; len(w.todo) > 0 && len(nodes) < cap(nodes); w.todo = w.todo[1:] {
		n := w.todo[0]
		if t := w.state.open[n.Key]; t != nil && t.holder != nil && t.holder.id == w.id && !w.visiting[n.Key] {
			w.visiting[n.Key] = true
			nodes <- n
		}
	}
}

// post hands in records and asks for addresses, unless the last entry is still on its way.
func (w *worker) post() {
	n := min(len(w.unsent), maxRecords)
	e := entry{Worker: w.id, Records: w.unsent[:n], Wanted: max(w.wanted(), w.posted.Wanted)}
	if w.spec.Finished || n == 0 && e.Wanted == w.posted.Wanted && time.Since(w.postedAt) < w.spec.heartbeat() {
		return
	}
	select {
	case w.posts <- e:
		w.posted, w.postedAt, w.unsent = e, time.Now(), w.unsent[n:]
	default:
	}
}

// wanted is 0 until this worker has read the log up to its own first entry.
func (w *worker) wanted() uint64 {
	self := w.state.worker(w.id)
	if self == nil {
		return 0
	}
	room := w.window - max(len(w.visiting)-w.visitor.Held(), 0) - len(w.todo)
	if w.intake != nil {
		room = min(room, int(w.intake.Tokens()))
	}
	return self.given + uint64(max(room, 0))
}

func (w *worker) warnIfSuspect() {
	if self := w.state.worker(w.id); self != nil && self.isSuspect() && !w.wasSuspect {
		w.wasSuspect = true
		w.cfg.Crawl.Logger.Warn("other workers reach nodes that this one cannot, so they take over its work; check its network and --timeout")
	}
}

func (w *worker) hasWaitedEnough() bool {
	if !w.state.blocked || w.state.worker(w.id) == nil {
		w.blockedSince = time.Time{}
		return false
	}
	wait := w.spec.Lease
	if len(w.cfg.Seeds) > 0 {
		wait = min(wait, blockedWait)
	}
	if w.blockedSince.IsZero() {
		w.blockedSince = time.Now()
		w.cfg.Crawl.Logger.Info("the nodes that are left do not answer; waiting for another worker, or other seeds", "for", wait)
	}
	return time.Since(w.blockedSince) > wait
}

// leave hands in this worker's records and addresses. If that fails, its lease
// runs out, as if it had died.
func (w *worker) leave(ctx context.Context) {
	if !w.state.complete && !w.spec.Finished && w.log.js.Conn().IsConnected() {
		_ = w.log.tryAppend(ctx, entry{Worker: w.id, Records: slices.Concat(w.posted.Records, w.unsent), Leaving: true})
	}
}
