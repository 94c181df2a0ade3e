package loadgen

import (
	"sync"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
	"golang.org/x/sys/cpu"
)

// Result holds the figures of a run, without its warm-up.
type Result struct {
	Sent uint64 `json:"sent"`
	// Confirmed counts the messages that the server is shown to have taken in:
	// those of each write whose replies all came, in order and well-formed.
	Confirmed uint64  `json:"confirmed"`
	Seconds   float64 `json:"seconds"`
	PerSecond float64 `json:"per_second"`
	// PerCoreSecond is Confirmed over the server's processor time, and
	// ServerCores that time over Seconds. Both are 0 if it is not known.
	PerCoreSecond float64 `json:"per_core_second,omitempty"`
	ServerCores   float64 `json:"server_cores,omitempty"`
	// Errors counts the links that failed, also in the warm-up.
	Errors     int     `json:"errors"`
	FirstError string  `json:"first_error,omitempty"`
	Latency    Latency `json:"latency_us"`
}

// Latency is in microseconds, from when a write was due until its last reply.
type Latency struct {
	P50  int64 `json:"p50"`
	P99  int64 `json:"p99"`
	P999 int64 `json:"p999"`
	Max  int64 `json:"max"`
}

// tally is shared by a few links, since a histogram is too large for each to have one.
type tally struct {
	mu              sync.Mutex
	sent, confirmed uint64
	latency         *hdrhistogram.Histogram
	_               cpu.CacheLinePad
}

func newHistogram() *hdrhistogram.Histogram { return hdrhistogram.New(1, time.Hour.Microseconds(), 3) }

func (t *tally) record(messages int, confirmed bool, latency time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.sent += uint64(messages)
	if confirmed {
		t.confirmed += uint64(messages)
		_ = t.latency.RecordValue(min(latency, time.Hour).Microseconds()) // which is in range
	}
}

func (r *run) result(now time.Time) Result {
	res := Result{Seconds: max(now.Sub(r.measureFrom), 0).Seconds()}
	latency := newHistogram()
	for _, t := range r.tallies {
		t.mu.Lock()
		res.Sent += t.sent
		res.Confirmed += t.confirmed
		latency.Merge(t.latency)
		t.mu.Unlock()
	}
	if res.Seconds > 0 {
		res.PerSecond = float64(res.Confirmed) / res.Seconds
	}
	res.Latency = Latency{latency.ValueAtQuantile(50), latency.ValueAtQuantile(99), latency.ValueAtQuantile(99.9), latency.Max()}
	r.mu.Lock()
	defer r.mu.Unlock()
	if res.Errors = r.failed; r.firstError != nil {
		res.FirstError = r.firstError.Error()
	}
	return res
}
