package daemon

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/monitor/store"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/gnutella/hostcache"
)

// The wait before --seeds is read again doubles with each request, until one is
// followed by enough links. The cache's own limits apply as well.
const (
	checkSeedsEvery = time.Second
	firstSeedRetry  = 5 * time.Second
	lastSeedRetry   = time.Hour

	// maxAddedSeeds bounds what a cache can make a long run remember.
	maxAddedSeeds = 100_000
	// maxRestoredStarts is how many saved peers a crawl may start from.
	maxRestoredStarts = 256
)

// seedList is the state of --seeds.
type seedList struct {
	source *hostcache.Source // nil without the flag
	down   error             // why the first reading failed, if it did
	scopes scope.Set         // in which the user's seeds lie; empty if that is not known

	mu     sync.Mutex // guards latest
	latest []netip.AddrPort
}

// addrs returns what the source listed when it last answered.
func (s *seedList) addrs() []netip.AddrPort {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.latest)
}

func (s *seedList) load(ctx context.Context) ([]netip.AddrPort, error) {
	addrs, err := s.source.Load(ctx)
	if err == nil {
		s.set(addrs)
	}
	return addrs, err
}

func (s *seedList) set(addrs []netip.AddrPort) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.latest = addrs
}

// loadSeeds fails on what only the user can mend. Whether the server can do
// without a source that is down is known once the saved peers are read.
func (d *Daemon) loadSeeds(ctx context.Context) error {
	if d.cfg.Seeds == "" {
		return nil
	}
	s := &d.seeds
	s.source = hostcache.NewSource(d.cfg.Seeds, d.clock)
	addrs, err := s.load(ctx)
	if ctx.Err() == nil && seeds.IsDown(err) {
		s.down, s.scopes = err, s.source.Scopes(ctx)
		return nil
	}
	for _, addr := range addrs {
		s.scopes = s.scopes.With(addr.Addr())
	}
	return err
}

// restorePeers hands the saved peers to the engine, and returns the scopes in
// which this run counts as seeded. Saved peers never widen those.
func (d *Daemon) restorePeers(saved store.SavedPeers) scope.Set {
	seeded := d.seeds.scopes
	if seeded == 0 && (d.seeds.down != nil || len(d.cfg.Engine.Peers) == 0) {
		seeded = saved.Seeded
	}
	addrs := slices.DeleteFunc(saved.Addrs, func(addr netip.AddrPort) bool { return !seeded.Allows(addr) })
	if len(addrs) > 0 {
		d.engine.Seed(addrs...)
		d.restored = slices.Clone(addrs[:min(len(addrs), maxRestoredStarts)])
		d.log.Info("restored peers to dial", "count", len(addrs))
	}
	return seeded
}

// keepSeeds reads the source again in the background, whenever that may help.
func (d *Daemon) keepSeeds(ctx context.Context) error {
	s := &d.seeds
	switch {
	case s.down != nil && len(d.restored) == 0 && len(d.cfg.Engine.Peers) == 0 && len(d.cfg.Schedule.Watches) == 0:
		return fmt.Errorf("--seeds: %w; there is no saved peer or --peer to start from instead", s.down)
	case s.down != nil:
		d.log.Warn("--seeds is down; going on without it, and trying again", "err", s.down)
	case s.source == nil || !s.source.IsCache():
		return nil
	}
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() { d.reloadSeeds(ctx) })
	d.onStop(func() {
		cancel()
		running.Wait()
	})
	return nil
}

func (d *Daemon) reloadSeeds(ctx context.Context) {
	s := &d.seeds
	given := map[netip.AddrPort]bool{}
	for _, addr := range s.addrs() {
		given[addr] = true
	}
	ticker := d.clock.NewTicker(checkSeedsEvery)
	defer ticker.Stop()
	neverRead, wait, last := s.down != nil, firstSeedRetry, d.clock.Now()
	for neverRead || s.source.IsCache() {
		select {
		case <-ticker.Chan():
		case <-ctx.Done():
			return
		}
		if !neverRead && d.engine.Snapshot().Links.Outgoing >= d.cfg.Engine.Links {
			wait = firstSeedRetry
		}
		if d.clock.Since(last) < wait || !s.source.Ready() || !neverRead && !d.engine.NeedsSeeds() {
			continue
		}
		addrs, err := s.load(ctx)
		wait, last = min(2*wait, lastSeedRetry), d.clock.Now()
		switch {
		case ctx.Err() != nil:
			return
		case err != nil:
			d.log.Warn("--seeds is down; trying again later", "err", err)
		default:
			neverRead = false
			d.log.Info("read --seeds again", "addresses", len(addrs), "new", d.seedNew(addrs, given))
		}
	}
}

// seedNew gives the engine those of addrs that it has not had, and returns their number.
func (d *Daemon) seedNew(addrs []netip.AddrPort, given map[netip.AddrPort]bool) int {
	var fresh []netip.AddrPort
	for _, addr := range addrs {
		if !given[addr] && len(given) < maxAddedSeeds {
			given[addr] = true
			fresh = append(fresh, addr)
		}
	}
	d.engine.Seed(fresh...)
	return len(fresh)
}

// seedStarts returns where a crawl may start: the seeds or, while their source
// has never answered, some saved peers.
func (d *Daemon) seedStarts() []netip.AddrPort {
	if addrs := d.seeds.addrs(); len(addrs) > 0 || d.seeds.down == nil {
		return addrs
	}
	return slices.Clone(d.restored)
}
