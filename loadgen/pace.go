package loadgen

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// maxUnanswered is how many writes may await their replies on one link. Past
	// that, writes go out late, which their latency shows.
	maxUnanswered = 256
	// lateAfter is far above the delays of a busy scheduler.
	lateAfter = 100 * time.Millisecond
)

// schedule spreads writes evenly. Write k is for link k modulo their number.
type schedule struct {
	start     time.Time
	perSecond float64
	writes    int64
	// giveUp is when the writes that are still to be made are dropped.
	giveUp time.Time
}

func newSchedule(start time.Time, perSecond float64, span, grace time.Duration) schedule {
	s := schedule{start: start, perSecond: perSecond, giveUp: start.Add(span + grace)}
	s.writes = s.fit(span)
	return s
}

// fit returns how many whole intervals there are in d.
func (s schedule) fit(d time.Duration) int64 {
	const roundingError, most = 1e-6, 1 << 50
	return int64(min(d.Seconds()*s.perSecond+roundingError, most))
}

func (s schedule) due(k int64) time.Time {
	return s.start.Add(time.Duration(float64(k) * float64(time.Second) / s.perSecond))
}

// dueBy returns how many writes have fallen due at now.
func (s schedule) dueBy(now time.Time) int64 {
	if now.Before(s.start) {
		return 0
	}
	return min(s.fit(now.Sub(s.start))+1, s.writes)
}

// pacedLink is a link that is written to while it awaits replies.
type pacedLink struct {
	*link
	unanswered chan write
	broken     atomic.Bool

	// These count from the end of the warm-up.
	confirmed         int64 // writes, which are confirmed in the order in which they fell due
	confirmedMessages uint64
}

// openLoop writes on a fixed schedule, to each link in turn, whether or not
// earlier writes have been answered.
func (r *run) openLoop(ctx context.Context) {
	perSecond := r.cfg.Rate / r.cfg.meanWriteSize()
	warmup := newSchedule(r.began, perSecond, r.cfg.Warmup, 0)
	measured := newSchedule(r.measureFrom, perSecond, r.cfg.Duration, min(r.cfg.Timeout, 2*r.cfg.Duration))
	measured.writes = max(measured.writes, 1)

	var receivers, pacers sync.WaitGroup
	links := make([]pacedLink, len(r.links))
	for i, l := range r.links {
		links[i].link, links[i].unanswered = l, make(chan write, maxUnanswered)
		receivers.Go(links[i].receiveAll)
	}
	step := min(len(r.stats), len(links))
	for first := range step {
		pacers.Go(func() {
			p := pacer{r.sys.newAlarm(), links, first, step}
			defer p.alarm.close()
			if p.follow(ctx, warmup) && p.follow(ctx, measured) {
				p.sleepUntil(ctx, r.end)
			}
		})
	}
	pacers.Wait()
	offered := measured.dueBy(time.Now())
	for i := range links {
		close(links[i].unanswered)
	}
	receivers.Wait()
	for i := range links {
		links[i].countOffered(measured, int64(i), offered)
	}
}

func (l *pacedLink) receiveAll() {
	for w := range l.unanswered {
		if l.broken.Load() {
			l.record(w, false, w.due)
			continue
		}
		_, ok := l.complete(w, time.Now())
		l.broken.Store(!ok)
		if ok && !w.due.Before(l.measureFrom) {
			l.confirmed++
			l.confirmedMessages += uint64(w.messages)
		}
	}
}

// countOffered counts the writes from first up to end that were this link's.
// Those that were not confirmed get the time that they have waited so far.
func (l *pacedLink) countOffered(s schedule, first, end int64) {
	const maxGroups = 1000 // an absurd rate leaves billions of writes
	now, stride := time.Now(), int64(len(l.links))
	own := max((end-first+stride-1)/stride, l.confirmed)
	l.stats.mu.Lock()
	defer l.stats.mu.Unlock()
	l.stats.offered += l.confirmedMessages + uint64(float64(own-l.confirmed)*l.cfg.meanWriteSize())
	group := (own-l.confirmed)/maxGroups + 1
	for n := l.confirmed; n < own; n += group {
		count := min(group, own-n)
		l.stats.addLatency(now.Sub(s.due(first+(n+count-1)*stride)), count)
	}
}

// pacer writes to every step-th link from first on.
type pacer struct {
	alarm       alarm
	links       []pacedLink
	first, step int
}

// follow makes this pacer's writes of s. It returns false if ctx has ended or
// all of its links are broken.
func (p pacer) follow(ctx context.Context, s schedule) bool {
	for round, working := int64(0), true; working; round += int64(len(p.links)) {
		working = false
		for i := p.first; i < len(p.links); i += p.step {
			l, k := &p.links[i], round+int64(i)
			if l.broken.Load() {
				continue
			}
			if k >= s.writes {
				return true
			}
			working = true
			due := s.due(k)
			now := p.sleepUntil(ctx, due)
			if ctx.Err() != nil || !now.Before(s.giveUp) {
				return ctx.Err() == nil
			}
			script := l.nextScript()
			l.unanswered <- write{script, due, now.Sub(due) > lateAfter, l.send(script, now)}
		}
	}
	return false
}

// sleepUntil returns the time at which it woke.
func (p pacer) sleepUntil(ctx context.Context, t time.Time) time.Time {
	now := time.Now()
	for ; now.Before(t) && ctx.Err() == nil; now = time.Now() {
		p.alarm.sleep(min(t.Sub(now), progressEvery))
	}
	return now
}
