package main

import (
	"context"
	"errors"
	"fmt"
	"time"
)

const tailWindow = 2 * time.Second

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
	lifetime := window * 3 / 2
	states := []disturbance{
		{before: million, warmup: warmup},
		// The load keeps the first million alive.
		{before: 2 * million, warmup: lifetime - window/2, flags: []string{"--expire-after", lifetime.String(), "--ping-every", "2s"}},
		{before: 0},
	}
	p999 := make([][]float64, len(states))
	for range b.slowRounds() {
		for i, d := range states {
			latency, err := b.tailRound(ctx, d, top/2, window)
			if err != nil {
				return err
			}
			p999[i] = append(p999[i], latency)
		}
	}
	b.report.add(fmt.Sprintf("p99.9 at half the top mixed rate (%.1f M/s)", top/2/million), "µs", p999[0]...)
	b.report.add("the same while 1,000,000 peers expire, over that", "×", ratios(p999[1], p999[0])...)
	b.report.add("the same while 1,000,000 peers arrive, over that", "×", ratios(p999[2], p999[0])...)
	return nil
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
	if nodes := horizon.Direct.Nodes; err != nil || nodes < million*9/10 || nodes > million*5/4 {
		return 0, errors.Join(err, fmt.Errorf("a round that began with %d peers ended with %d", d.before, nodes))
	}
	return float64(result.Latency.P999), nil
}
