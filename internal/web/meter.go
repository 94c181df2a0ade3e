package web

import (
	"context"
	"sync"
	"time"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/vantage"
)

const meterSeconds = 120

// loopRate is what one event loop moves in a second.
type loopRate struct {
	Links          int
	In, Out, Bytes float64
}

func (r loopRate) Messages() float64 { return r.In + r.Out }

// meter turns the engine's totals into the rates of the last two minutes.
type meter struct {
	mu      sync.Mutex
	last    *engine.Snapshot
	loops   []loopRate
	in, out [meterSeconds + 1]*float64 // oldest first
}

func (m *meter) run(ctx context.Context, e vantage.Engine) {
	for ticks := time.Tick(time.Second); ; {
		m.add(e.Snapshot())
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
}

func (m *meter) add(now *engine.Snapshot) {
	m.mu.Lock()
	defer m.mu.Unlock()
	before := m.last
	m.last = now
	if before == nil || !now.Time.After(before.Time) || len(before.Loops) != len(now.Loops) {
		return
	}
	seconds := now.Time.Sub(before.Time).Seconds()
	perSecond := func(now, before map[string]engine.Traffic) (messages, bytes float64) {
		a, b := vantage.Traffic(now), vantage.Traffic(before)
		return float64(a.Messages-b.Messages) / seconds, float64(a.Bytes-b.Bytes) / seconds
	}
	var allIn, allOut float64
	m.loops = make([]loopRate, len(now.Loops)) // readers may hold the old one
	for i, loop := range now.Loops {
		in, bytesIn := perSecond(loop.In, before.Loops[i].In)
		out, bytesOut := perSecond(loop.Out, before.Loops[i].Out)
		m.loops[i] = loopRate{loop.Links, in, out, bytesIn + bytesOut}
		allIn, allOut = allIn+in, allOut+out
	}
	copy(m.in[:], m.in[1:])
	copy(m.out[:], m.out[1:])
	m.in[meterSeconds], m.out[meterSeconds] = new(round(allIn)), new(round(allOut))
}

func (m *meter) read() ([]loopRate, timeline) {
	m.mu.Lock()
	defer m.mu.Unlock()
	in, out := m.in, m.out
	return m.loops, timeline{time.Now().Add(-meterSeconds * time.Second), 1, []series{{"in", in[:]}, {"out", out[:]}}}
}
