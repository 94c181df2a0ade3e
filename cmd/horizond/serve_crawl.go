package main

import (
	"context"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/filelimit"
	"github.com/horizond/horizond/internal/networks"
	"github.com/horizond/horizond/internal/seeds"
)

type scheduleFlags struct {
	CrawlEvery  time.Duration `placeholder:"DURATION" help:"Crawl from the seeds at the start and then this often, such as 1h."`
	CrawlBudget int           `placeholder:"N" help:"Make each crawl an estimate from at most N contacts."`
}

func (f *scheduleFlags) start(ctx context.Context, n *node) error {
	switch {
	case f.CrawlEvery < 0 || f.CrawlBudget < 0:
		return usagef("--crawl-every and --crawl-budget must not be negative")
	case f.CrawlEvery == 0 && f.CrawlBudget > 0:
		return usagef("--crawl-budget needs --crawl-every")
	case f.CrawlEvery == 0:
		return nil
	case len(n.seeds) == 0 && len(n.cfg.Peers) == 0:
		return usagef("--crawl-every needs --seeds or --peer to start from")
	}
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() {
		for next := time.After(0); ; {
			select {
			case <-next:
				next = time.After(f.CrawlEvery)
				f.crawlOnce(ctx, n)
			case <-ctx.Done():
				return
			}
		}
	})
	n.onStop(func() {
		cancel()
		running.Wait()
	})
	return nil
}

func (f *scheduleFlags) crawlOnce(ctx context.Context, n *node) {
	cfg := crawl.Config{
		Name: "gnutella", Network: crawl.Gnutella{}, Budget: f.CrawlBudget, RandomSeed: rand.Uint64(), Logger: n.log,
		Workers: min(crawl.DefaultWorkers, 1+filelimit.Get()/16), // the links need the rest
	}
	report, _ := crawl.New(cfg, crawlStarts(ctx, n)).Run(ctx) // only writing a file can fail
	if ctx.Err() == nil {
		n.networks.Post(networks.Crawl{Time: time.Now(), Summary: report.Summary})
		n.log.Info("crawled", "reachable", report.Reachable, "discovered", report.Discovered, "seconds", report.Seconds)
	}
}

// crawlStarts adds the peers that the server has dialled, since seeds die while it runs.
func crawlStarts(ctx context.Context, n *node) []netip.AddrPort {
	const someLinks = 1000
	starts := slices.Clone(n.seeds)
	for _, peer := range n.cfg.Peers {
		addrs, _ := seeds.Resolve(ctx, peer, gnutellaPort) // the engine reports a name that fails
		starts = append(starts, addrs...)
	}
	for _, link := range n.engine.Links(0, someLinks) {
		if link.Outgoing {
			starts = append(starts, link.Remote)
		}
	}
	return starts
}
