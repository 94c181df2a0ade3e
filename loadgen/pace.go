package loadgen

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

// maxBehind is how many writes may await their replies on one link. Past that,
// writes go out late, which their latency shows.
const maxBehind = 256

// openLoop writes on a fixed schedule, to each link in turn, whether or not
// earlier writes have been answered.
func (r *run) openLoop(ctx context.Context) {
	var tasks sync.WaitGroup
	lanes := make([]lane, len(r.links))
	for i, l := range r.links {
		lanes[i].link, lanes[i].writes = l, make(chan write, maxBehind)
		tasks.Go(lanes[i].drain)
	}
	pacers := min(len(r.tallies), len(lanes))
	for first := range pacers {
		tasks.Go(func() { r.pace(ctx, lanes, first, pacers) })
	}
	tasks.Wait()
}

type lane struct {
	*link
	writes chan write
	broken atomic.Bool
}

func (l *lane) drain() {
	for w := range l.writes {
		if l.broken.Load() {
			if !w.due.Before(l.measureFrom) {
				l.tally.record(w.messages, false, 0)
			}
		} else if _, ok := l.complete(w, time.Now()); !ok {
			l.broken.Store(true)
		}
	}
}

// pace serves every step-th lane from first on.
func (r *run) pace(ctx context.Context, lanes []lane, first, step int) {
	defer func() {
		for i := first; i < len(lanes); i += step {
			close(lanes[i].writes)
		}
	}()
	alarm := newAlarm()
	defer alarm.close()
	interval := float64(r.cfg.Pipeline) / r.cfg.Rate * float64(time.Second)
	for round, working := 0, true; working; round++ {
		working = false
		for i := first; i < len(lanes); i += step {
			offset := min(float64(round*len(lanes)+i)*interval, float64(r.end.Sub(r.began)))
			due := r.began.Add(time.Duration(offset))
			now := time.Now()
			for ; now.Before(due) && ctx.Err() == nil; now = time.Now() {
				alarm.sleep(min(due.Sub(now), progressEvery))
			}
			if !now.Before(r.end) || ctx.Err() != nil {
				return
			}
			if l := &lanes[i]; !l.broken.Load() {
				s := l.nextScript()
				l.writes <- write{s, due, l.send(s, now)}
				working = true
			}
		}
	}
}
