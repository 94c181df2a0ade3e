package loadgen

import (
	"math"
	"sync"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
	"golang.org/x/sys/cpu"
)

// stats is shared by a few links, since a histogram is too large for each to have one.
type stats struct {
	mu                             sync.Mutex
	offered, sent, late, confirmed uint64
	latency                        *hdrhistogram.Histogram
	_                              cpu.CacheLinePad
}

func newHistogram() *hdrhistogram.Histogram { return hdrhistogram.New(1, time.Hour.Microseconds(), 3) }

func (s *stats) record(w write, confirmed bool, latency time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sent += uint64(w.messages)
	if w.late {
		s.late += uint64(w.messages)
	}
	if confirmed && len(w.replies) > 0 {
		s.confirmed += uint64(w.messages)
		s.addLatency(latency, 1)
	}
}

func (s *stats) addLatency(latency time.Duration, writes int64) {
	_ = s.latency.RecordValues(min(max(latency, 0), time.Hour).Microseconds(), writes) // which is in range
}

func (r *run) result(now time.Time) Result {
	res := Result{Seconds: max(now.Sub(r.measureFrom), 0).Seconds(), Settings: r.cfg.settings()}
	latency := newHistogram()
	for _, s := range r.stats {
		s.mu.Lock()
		res.Offered += s.offered
		res.Sent += s.sent
		res.Late += s.late
		res.Confirmed += s.confirmed
		latency.Merge(s.latency)
		s.mu.Unlock()
	}
	if res.Seconds > 0 {
		res.PerSecond = float64(res.Confirmed) / res.Seconds
	}
	res.Latency = Latency{latency.ValueAtQuantile(50), latency.ValueAtQuantile(99), latency.ValueAtQuantile(99.9), latency.Max()}
	r.mu.Lock()
	defer r.mu.Unlock()
	res.Errors = r.failed
	if r.firstError != nil {
		res.FirstError = r.firstError.Error()
	}
	return res
}

// fellBehind reports whether a finished run missed its rate by more than 2%: in
// messages confirmed, in messages written on time, or in the time that it took.
func (r *run) fellBehind(res *Result) bool {
	const enough = 0.98
	if res.Offered == 0 {
		return false
	}
	fastest := int64(math.MaxInt64)
	for _, s := range r.stats {
		if s.latency.TotalCount() > 0 {
			fastest = min(fastest, s.latency.Min())
		}
	}
	// Even a server that keeps up answers the last write after the end.
	overrun := res.Seconds - r.cfg.Duration.Seconds() - float64(fastest)/1e6
	return float64(min(res.Confirmed, res.Sent-res.Late)) < enough*float64(res.Offered) ||
		overrun > max((1-enough)*r.cfg.Duration.Seconds(), lateAfter.Seconds())
}
