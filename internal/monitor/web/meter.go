package web

import (
	"context"
	"sync"
	"time"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/monitor"
)

const (
	chartSeconds = 120
	// Traffic comes in bursts, so a loop's rate is steadier as a mean.
	meanSeconds = 10
)

// loopRate is what one event loop moves in a second.
type loopRate struct {
	Links          int
	In, Out, Bytes float64
}

func (r loopRate) Messages() float64 { return r.In + r.Out }

// reading holds the totals of each loop at one time.
type reading struct {
	time  time.Time
	loops []loopTotal
}

type loopTotal struct {
	links   int
	in, out engine.Traffic
}

func (r reading) ratesSince(before reading) []loopRate {
	seconds, rates := r.time.Sub(before.time).Seconds(), make([]loopRate, len(r.loops))
	for i, now := range r.loops {
		then := before.loops[i]
		rates[i] = loopRate{
			Links: now.links,
			In:    float64(now.in.Messages-then.in.Messages) / seconds,
			Out:   float64(now.out.Messages-then.out.Messages) / seconds,
			Bytes: float64(now.in.Bytes-then.in.Bytes+now.out.Bytes-then.out.Bytes) / seconds,
		}
	}
	return rates
}

// meter turns the engine's totals into recent rates.
type meter struct {
	mu       sync.Mutex
	readings []reading                  // oldest first
	in, out  [chartSeconds + 1]*float64 // of all loops, oldest first
}

func (m *meter) run(ctx context.Context, e monitor.Engine) {
	for ticks := time.Tick(time.Second); ; {
		m.add(e.Snapshot())
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
}

func (m *meter) add(s *engine.Snapshot) {
	now := reading{time: s.Time}
	for _, loop := range s.Loops {
		now.loops = append(now.loops, loopTotal{loop.Links, monitor.Traffic(loop.In), monitor.Traffic(loop.Out)})
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if n := len(m.readings); n > 0 && len(m.readings[n-1].loops) != len(now.loops) {
		m.readings = nil // a snapshot from before the loops ran
	}
	if n := len(m.readings); n > 0 {
		if !now.time.After(m.readings[n-1].time) {
			return
		}
		var in, out float64
		for _, rate := range now.ratesSince(m.readings[n-1]) {
			in, out = in+rate.In, out+rate.Out
		}
		copy(m.in[:], m.in[1:])
		copy(m.out[:], m.out[1:])
		m.in[chartSeconds], m.out[chartSeconds] = new(round(in)), new(round(out))
	}
	m.readings = append(m.readings[max(len(m.readings)-meanSeconds, 0):], now)
}

func (m *meter) read() (rates []loopRate, recent timeline) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if n := len(m.readings); n > 1 {
		rates = m.readings[n-1].ratesSince(m.readings[0])
	}
	in, out := m.in, m.out
	return rates, timeline{Start: time.Now().Add(-chartSeconds * time.Second), Step: 1, Series: []series{{"in", in[:]}, {"out", out[:]}}}
}
