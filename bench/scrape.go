package main

import (
	"context"
	"time"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/compare"
	"github.com/horizond/horizond/loadgen"
)

// scrape compares the mixed rate of a large server with and without a scraper.
func (b *bench) scrape(ctx context.Context) error {
	s, err := b.serve(ctx, million)
	if err != nil {
		return err
	}
	defer s.Kill()
	closeAll, err := openIdle(ctx, s.Addr, 10_000, false)
	if err != nil {
		return err
	}
	defer closeAll()
	cfg := b.load(asServer(s), allFour)
	cfg.Duration = 2 * time.Second
	var alone, scraped []float64
	for range b.Rounds {
		quiet, err := run(ctx, cfg)
		if err != nil {
			return err
		}
		var result loadgen.Result
		err = during(ctx, func(ctx context.Context) error { return scrapeEverySecond(ctx, s) }, func() (err error) {
			result, err = run(ctx, cfg)
			return err
		})
		if err != nil {
			return err
		}
		alone, scraped = append(alone, quiet.PerCoreSecond), append(scraped, result.PerCoreSecond)
	}
	b.report.add("mixed rate when scraped each second, over that without", "×", compare.Quotients(scraped, alone)...)

	// The difference above is within the noise, so time the scrapes alone too.
	const scrapes = 200
	before, _ := s.CPU()
	for range scrapes {
		if _, err := s.Get(ctx, "/metrics"); err != nil {
			return err
		}
	}
	after, err := s.CPU()
	b.report.add("CPU for one scrape a second", "% of a core", 100*(after-before).Seconds()/scrapes)
	return err
}

func scrapeEverySecond(ctx context.Context, s *rig.Server) error {
	for wait := time.Second / 2; ; wait = time.Second {
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return nil
		}
		if _, err := s.Get(ctx, "/metrics"); err != nil {
			return err
		}
	}
}
