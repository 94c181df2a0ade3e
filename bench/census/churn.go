package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/testutil/churntest"
)

const day = 24 * time.Hour

// churn has a server crawl the simulator for 40 days of a fake clock, over real sockets, and audits each crawl.
func churn(ctx context.Context, _ string, nodes int) error {
	sessions := sim.Churn{Median: 20 * time.Hour, Shape: 0.5, Return: 0.5}
	var misses []error
	for _, cfg := range []churntest.Config{{Nodes: nodes}, {Nodes: 10 * nodes, Budget: 2 * nodes}} {
		cfg.Churn, cfg.Every = sessions, 2*time.Hour
		found, err := audit(ctx, cfg, 40*day)
		if err != nil {
			return err
		}
		fmt.Printf("  %d crawls of %d nodes, with a budget of %d: up, uptime, joined and left agree\n", found.Crawls, cfg.Nodes, cfg.Budget)
		printMedian(found, sessions)
		misses = append(misses,
			figure("clients' shares outside their 95% margin", percent(found.SharesOff, found.Shares), 7, "%"),
			figure("crawls whose interval misses the median", percent(found.MediansOff, found.Medians), 10, "%"))
	}
	return errors.Join(misses...)
}

// median counts the seeds in which the interval misses the median after 60 full crawls.
func median(ctx context.Context, _ string, nodes int) error {
	const seeds = 10
	var misses []error
	for _, back := range []float64{0, 0.8} {
		sessions, missed := sim.Churn{Median: 6 * churntest.Interval, Shape: 0.5, Return: back}, 0.0
		for seed := range uint64(seeds) {
			found, err := audit(ctx, churntest.Config{Nodes: nodes, Churn: sessions, Seed: 1 + seed}, 60*churntest.Interval)
			if err != nil {
				return err
			}
			printMedian(found, sessions)
			if s, truth := found.Sessions, sessions.Median.Seconds(); s.Median == nil || truth < *s.Low || truth > *s.High {
				missed++
			}
		}
		misses = append(misses, figure(fmt.Sprintf("misses in %d seeds, with %.0f%% coming back", seeds, 100*back), missed, 1, ""))
	}
	return errors.Join(misses...)
}

func audit(ctx context.Context, cfg churntest.Config, length time.Duration) (churntest.Findings, error) {
	run, err := churntest.Start(ctx, cfg)
	if err != nil {
		return churntest.Findings{}, err
	}
	defer run.Close()
	return run.Audit(ctx, length)
}

func printMedian(found churntest.Findings, truth sim.Churn) {
	if s := found.Sessions; s.Median != nil {
		fmt.Printf("  the median is %.0f h; found %.1f, from %.1f to %.1f, in %d ended sessions\n",
			truth.Median.Hours(), *s.Median/3600, *s.Low/3600, *s.High/3600, s.Ended)
	}
}

func percent(part, whole int) float64 { return 100 * float64(part) / float64(max(whole, 1)) }
