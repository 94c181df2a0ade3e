package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/horizond/horizond/internal/compare"
)

const (
	tailWindow    = 2 * time.Second
	maxTailWindow = 10 * time.Second
)

var errWindowMissed = errors.New("the change did not fall within the round")

// arrivalWindow returns a time in which the mixed load, at this rate, brings 95% of
// its million peers. A quarter of its messages bring 20, drawn at random.
func arrivalWindow(rate float64) time.Duration {
	return max(tailWindow, time.Duration(3*million/(rate/4*20)*float64(time.Second)))
}

// topRate returns the most mixed messages a second that the load gets through.
func (b *bench) topRate(ctx context.Context) (float64, error) {
	s, err := b.serve(ctx, million)
	if err != nil {
		return 0, err
	}
	defer s.Kill()
	result, err := run(ctx, b.load(asServer(s), allFour))
	return result.PerSecond, err
}

// disturbance is a state of the peer cache under which latency is measured.
// The load is the same for all: mixed, over a million peers.
type disturbance struct {
	before int // peers at the start
	warmup time.Duration
	flags  []string
}

func (b *bench) tail(ctx context.Context) error {
	top, err := b.topRate(ctx)
	if err != nil {
		return err
	}
	window := arrivalWindow(top / 2)
	var steady, expiring, arriving []float64
	for len(steady) < b.slowRounds() {
		p999, err := b.tailRounds(ctx, top/2, window)
		if errors.Is(err, errWindowMissed) && window < maxTailWindow {
			window += window / 2
			continue
		}
		if err != nil {
			return err
		}
		steady, expiring, arriving = append(steady, p999[0]), append(expiring, p999[1]), append(arriving, p999[2])
	}
	b.report.add(fmt.Sprintf("p99.9 at half the top mixed rate (%.1f M/s)", top/2/million), "µs", steady...)
	b.report.add("the same while 1,000,000 peers expire, over that", "×", compare.Quotients(expiring, steady)...)
	b.report.add("the same while 1,000,000 peers arrive, over that", "×", compare.Quotients(arriving, steady)...)
	return nil
}

// tailRounds measures a steady cache, one in which peers expire, and one in which they arrive.
func (b *bench) tailRounds(ctx context.Context, rate float64, window time.Duration) (p999 [3]float64, err error) {
	lifetime := window * 3 / 2
	for i, d := range [...]disturbance{
		{before: million, warmup: warmup},
		// The load keeps the first million alive.
		{before: 2 * million, warmup: lifetime - window/2, flags: []string{"--expire-after", lifetime.String(), "--ping-every", "2s"}},
		{before: 0},
	} {
		p999[i], err = b.tailRound(ctx, d, rate, window)
		if err != nil {
			break
		}
	}
	return p999, err
}

func (b *bench) tailRound(ctx context.Context, d disturbance, rate float64, window time.Duration) (p999 float64, err error) {
	s, err := b.serve(ctx, d.before, d.flags...)
	if err != nil {
		return 0, err
	}
	defer s.Kill()
	cfg := b.load(asServer(s), allFour)
	cfg.Rate, cfg.Warmup, cfg.Duration = rate, d.warmup, window
	result, err := run(ctx, cfg)
	if err != nil {
		return 0, err
	}
	// A round counts only if most of the change fell within it. On a slow machine,
	// the sweep may still be under way.
	horizon, err := s.Horizon(ctx)
	if err != nil {
		return 0, err
	}
	if nodes := horizon.Direct.Nodes; nodes < million*9/10 || nodes > million*5/4 {
		return 0, fmt.Errorf("%w: it began with %d peers and ended with %d", errWindowMissed, d.before, nodes)
	}
	return float64(result.Latency.P999), nil
}
