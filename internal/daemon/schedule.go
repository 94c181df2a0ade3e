package daemon

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/gnutella"
	"github.com/horizond/horizond/internal/sys/usage"
)

// Without an interval of the user's, a server takes a sample that costs the
// network little. A network that cannot be sampled is crawled in full.
const (
	defaultCrawlEvery = 15 * time.Minute
	defaultPrecision  = 0.05
	defaultBudget     = 10_000
)

// firstRetry is the wait after one failed crawl. It doubles up to the interval.
const firstRetry = 30 * time.Second

// Schedule says what to crawl while serving, and how.
type Schedule struct {
	// Every is nil for the default, and 0 for never.
	Every *time.Duration
	// Watches are measured besides the engine's own network.
	Watches []Watch
	// Crawl holds the settings that all crawls share, such as their budget.
	Crawl crawl.Config
	// OutDir gets the records of each crawl, unless it is empty.
	OutDir string
	// Gzip compresses those records.
	Gzip bool
	// Keep is how long those records stay, or 0 for ever.
	Keep time.Duration

	sampleByDefault bool // the user gave no interval
}

// forNetwork returns s, which has its defaults, with those of one network's crawls.
func (s Schedule) forNetwork(n network.Network) Schedule {
	if s.sampleByDefault && crawl.CanSample(n.Crawler) && !n.WatchedInFull {
		s.Crawl.Precision = cmp.Or(s.Crawl.Precision, defaultPrecision)
		s.Crawl.Budget = cmp.Or(s.Crawl.Budget, defaultBudget)
	}
	return s
}

// withDefaults returns s with an interval, which is 0 if nothing is to be crawled.
func (s Schedule) withDefaults(hasSeeds bool) Schedule {
	switch {
	case s.Every != nil:
	case hasSeeds || len(s.Watches) > 0:
		s.Every, s.sampleByDefault = new(defaultCrawlEvery), true
	default:
		s.Every = new(time.Duration(0))
	}
	return s
}

func (s Schedule) check(hasStart bool) error {
	isTuned := s.Crawl.Budget > 0 || s.Crawl.Precision > 0 || s.Crawl.Rate > 0 || s.Crawl.Exclude != nil || s.OutDir != "" ||
		s.Crawl.Timeout > 0 || s.Crawl.Workers > 0
	switch {
	case *s.Every < 0 || s.Crawl.Budget < 0 || s.Crawl.PortsPerIP < 0 || !(s.Crawl.Rate >= 0):
		return usage.Errorf("--crawl-every, --crawl-budget, --crawl-rate and --ports-per-ip must not be negative")
	case s.Crawl.Timeout < 0 || s.Crawl.Workers < 0:
		return usage.Errorf("--crawl-timeout and --crawl-workers must not be negative")
	case s.Keep > 0 && s.OutDir == "":
		return usage.Errorf("--crawl-keep needs --crawl-out")
	case *s.Every == 0 && (isTuned || len(s.Watches) > 0):
		return usage.Errorf("no crawl is scheduled for --watch and the --crawl-* flags to act on: give --seeds, or --crawl-every with an interval")
	case *s.Every > 0 && !hasStart && len(s.Watches) == 0:
		return usage.Errorf("--crawl-every needs --seeds, --peer or --watch to start from")
	}
	return nil
}

func (d *Daemon) startCrawls(ctx context.Context) error {
	crawlers, err := d.newCrawlers(ctx, d.cfg.Schedule)
	if err != nil {
		return err
	}
	d.runners = map[string]*runner{}
	d.follow(ctx, crawlers)
	d.onStop(func() {
		for _, r := range d.runners {
			r.stop()
		}
	})
	return nil
}

// newCrawlers checks s, and returns one crawler for each network, however many sources it has.
func (d *Daemon) newCrawlers(ctx context.Context, s Schedule) (map[string]*crawler, error) {
	withOwn := d.cfg.Seeds != "" || len(d.cfg.Engine.Peers) > 0
	s = s.withDefaults(d.cfg.Seeds != "")
	if err := s.check(withOwn); err != nil || *s.Every == 0 {
		return nil, err
	}
	if s.OutDir != "" {
		if err := os.MkdirAll(s.OutDir, 0o777); err != nil {
			return nil, fmt.Errorf("--crawl-out: %w", err)
		}
	}
	crawlers := map[string]*crawler{}
	crawlerOf := func(n network.Network) *crawler {
		if crawlers[n.Name] == nil {
			crawlers[n.Name] = &crawler{daemon: d, schedule: s.forNetwork(n), network: n, log: d.log.With("network", n.Name)}
		}
		return crawlers[n.Name]
	}
	if withOwn {
		crawlerOf(gnutella.Network)
	}
	for _, watch := range s.Watches {
		source, err := openSource(ctx, watch, d.clock.Now())
		if err != nil {
			return nil, fmt.Errorf("--watch %s: %w", watch.Network.Name, err)
		}
		c := crawlerOf(watch.Network)
		c.sources = append(c.sources, source)
	}
	return crawlers, nil
}

// run crawls at once, and then on the schedule until ctx ends.
func (r *runner) run(ctx context.Context) {
	c := r.crawler
	clock := c.daemon.clock
	for retry, outage := firstRetry, false; ctx.Err() == nil; {
		began, crawlCtx := clock.Now(), r.adopt(ctx)
		c.prune()
		err := c.crawl(crawlCtx)
		switch {
		case ctx.Err() != nil:
			return
		case err != nil && crawlCtx.Err() != nil:
			c.log.Info("starting the crawl anew, with the new exclusions")
		case err != nil:
			retry = min(retry, *c.schedule.Every)
			c.log.Warn("crawl failed", "cause", err, "next_in", retry)
			outage = outage || c.isOutage(err) // it lasts until a crawl succeeds
			c.daemon.networks.Fail(c.network.Name, monitor.Failure{Time: clock.Now(), Cause: err.Error(), Outage: outage})
			c.wait(ctx, retry, r.changed) // new settings may have mended the cause
			retry *= 2
		default:
			retry, outage = firstRetry, false
			for c.wait(ctx, *c.schedule.Every-clock.Since(began), r.changed) {
				r.adopt(ctx)
			}
		}
	}
}

// wait reports whether changed cut it short. It keeps the nodes at each hop up to date, since links come and go.
func (c *crawler) wait(ctx context.Context, d time.Duration, changed <-chan struct{}) bool {
	timer := c.daemon.clock.NewTimer(d)
	defer timer.Stop()
	var ticks <-chan time.Time
	if c.hops != nil {
		ticker := c.daemon.clock.NewTicker(recountHopsEvery)
		defer ticker.Stop()
		ticks = ticker.Chan()
	}
	for {
		select {
		case <-ticks:
			c.hops.update()
		case <-changed:
			return true
		case <-timer.Chan():
			return false
		case <-ctx.Done():
			return false
		}
	}
}
