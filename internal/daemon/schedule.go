package daemon

import (
	"context"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/network/gnutella"
	"github.com/horizond/horizond/internal/sys/filelimit"
	"github.com/horizond/horizond/internal/sys/usage"
)

// Schedule says how to crawl while serving.
type Schedule struct {
	Every  time.Duration // 0 is never
	Budget int           // of contacts; 0 is a full crawl
}

func (d *Daemon) startCrawls(ctx context.Context) error {
	s := d.cfg.Schedule
	switch {
	case s.Every < 0 || s.Budget < 0:
		return usage.Errorf("--crawl-every and --crawl-budget must not be negative")
	case s.Every == 0 && s.Budget > 0:
		return usage.Errorf("--crawl-budget needs --crawl-every")
	case s.Every == 0:
		return nil
	case len(d.seeds) == 0 && len(d.cfg.Engine.Peers) == 0:
		return usage.Errorf("--crawl-every needs --seeds or --peer to start from")
	}
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() {
		for next := time.After(0); ; {
			select {
			case <-next:
				next = time.After(s.Every)
				d.crawlOnce(ctx)
			case <-ctx.Done():
				return
			}
		}
	})
	d.onStop(func() {
		cancel()
		running.Wait()
	})
	return nil
}

func (d *Daemon) crawlOnce(ctx context.Context) {
	cfg := crawl.Config{
		Name: gnutella.Network.Name, Protocol: gnutella.Network.Crawler, Budget: d.cfg.Schedule.Budget, RandomSeed: rand.Uint64(), Logger: d.log,
		Workers: min(crawl.DefaultWorkers, 1+filelimit.Get()/16), // the links need the rest
	}
	report, _ := crawl.New(cfg, d.crawlStarts(ctx)).Run(ctx) // only writing a file can fail
	if ctx.Err() == nil {
		d.networks.Post(monitor.Crawl{Time: time.Now(), Summary: report.Summary})
		d.log.Info("crawled", "reachable", report.Reachable, "discovered", report.Discovered, "seconds", report.Seconds)
	}
}

// crawlStarts adds the peers that the server has dialled, since seeds die while it runs.
func (d *Daemon) crawlStarts(ctx context.Context) []netip.AddrPort {
	const someLinks = 1000
	starts := slices.Clone(d.seeds)
	for _, peer := range d.cfg.Engine.Peers {
		addrs, _ := seeds.Resolve(ctx, peer, gnutella.DefaultPort) // the engine reports a name that fails
		starts = append(starts, addrs...)
	}
	for _, link := range d.engine.Links(0, someLinks) {
		if link.Outgoing {
			starts = append(starts, link.Remote)
		}
	}
	return starts
}
