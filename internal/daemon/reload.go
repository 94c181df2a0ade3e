package daemon

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"sync"

	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/gnutella/hostcache"
)

// Reload reads the seed files again, and has the crawls follow s. After an error nothing has changed. Crawls that it
// starts end with ctx. It must not run at the same time as itself or [Daemon.Close].
func (d *Daemon) Reload(ctx context.Context, s Schedule) error {
	addrs, err := d.rereadSeeds(ctx)
	if err != nil {
		return fmt.Errorf("--seeds: %w", err)
	}
	crawlers, err := d.newCrawlers(ctx, s)
	if err != nil {
		return err
	}
	if len(addrs) > 0 {
		d.seeds.set(addrs)
		d.engine.Seed(addrs...)
	}
	d.follow(ctx, crawlers)
	return nil
}

// rereadSeeds returns nothing for a cache, which is asked at its own pace, and for a list that can be read only once.
func (d *Daemon) rereadSeeds(ctx context.Context) ([]netip.AddrPort, error) {
	if d.seeds.source == nil || d.seeds.source.IsCache() || IsPipe(d.cfg.Seeds) {
		return nil, nil
	}
	addrs, err := hostcache.NewSource(d.cfg.Seeds, d.clock).Load(ctx)
	if seeds.IsDown(err) {
		d.log.Warn("--seeds is down; keeping its earlier addresses", "err", err)
		return nil, nil
	}
	return addrs, err
}

// IsPipe reports whether path names stdin or the like, which a second reading would find empty.
func IsPipe(path string) bool {
	info, err := os.Stat(path)
	return path == "-" || err == nil && !info.Mode().IsRegular()
}

// follow makes wanted the crawlers that run. One whose network and sources are as before carries on with the new settings.
func (d *Daemon) follow(ctx context.Context, wanted map[string]*crawler) {
	for name, r := range d.runners {
		next := wanted[name]
		if next != nil && slices.Equal(r.sources, next.sourceNames()) {
			continue
		}
		r.stop()
		delete(d.runners, name)
		if next == nil {
			d.networks.Unschedule(name)
		}
		if r.crawler.isOwnNetwork() {
			d.networks.SetHops(nil)
		}
	}
	for name, c := range wanted {
		d.showScheduled(c.network, *c.schedule.Every)
		if r := d.runners[name]; r != nil {
			r.change(c)
		} else {
			d.runners[name] = startRunner(ctx, c)
		}
	}
}

func (c *crawler) sourceNames() (names []string) {
	for _, w := range c.schedule.Watches {
		if w.Network.Name == c.network.Name {
			names = append(names, w.Source)
		}
	}
	slices.Sort(names)
	return names
}

// runner is the goroutine of one crawler, and the way to give it new settings.
type runner struct {
	crawler *crawler
	sources []string
	stop    func()        // waits for the goroutine
	changed chan struct{} // has a value once next is set

	mu        sync.Mutex // guards the rest
	next      *crawler   // has the settings that crawler is yet to adopt, or is nil
	excluded  scope.Prefixes
	interrupt context.CancelFunc // ends the latest crawl, which keeps out of excluded
}

func startRunner(ctx context.Context, c *crawler) *runner {
	r := &runner{crawler: c, sources: c.sourceNames(), changed: make(chan struct{}, 1), interrupt: func() {}}
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	r.stop = func() {
		cancel()
		running.Wait()
	}
	running.Go(func() { r.run(ctx) })
	return r
}

// change lets a crawl that is under way end as it began, unless it might dial an address that is now excluded.
func (r *runner) change(next *crawler) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.next = next
	before := map[netip.Prefix]bool{}
	for _, prefix := range r.excluded {
		before[prefix] = true
	}
	if slices.ContainsFunc(next.schedule.Crawl.Exclude, func(p netip.Prefix) bool { return !before[p] }) {
		r.interrupt()
	}
	select {
	case r.changed <- struct{}{}:
	default:
	}
}

// adopt gives the crawler the latest settings, and returns the context for a crawl that follows them.
func (r *runner) adopt(ctx context.Context) context.Context {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.next != nil {
		r.crawler.schedule, r.crawler.sources, r.next = r.next.schedule, r.next.sources, nil
	}
	r.interrupt() // which releases the context before
	ctx, r.interrupt = context.WithCancel(ctx)
	r.excluded = r.crawler.schedule.Crawl.Exclude
	return ctx
}
