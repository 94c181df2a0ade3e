package daemon

import (
	"cmp"
	"context"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/monitor/store"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/node"
)

const (
	defaultKeepNodes = 30 * 24 * time.Hour
	// maxPanel is how many known nodes are visited again after each sample.
	maxPanel = 1000
)

// Census returns what the server knows of each node.
func (d *Daemon) Census() census.Reader { return d.census }

func (d *Daemon) keepNodes() time.Duration {
	if d.cfg.KeepNodes == nil {
		return defaultKeepNodes
	}
	return *d.cfg.KeepNodes
}

// openCensus also runs without crawls, since nodes of earlier runs must be forgotten in time.
func (d *Daemon) openCensus(st *store.Store) (err error) {
	d.census, err = st.OpenCensus(d.keepNodes(), d.clock.Now)
	if err != nil {
		return dataError(err)
	}
	_ = d.census.Forget() // the store shows its own faults
	d.onStop(d.census.KeepForgetting())
	return nil
}

// censusTaker gathers the visits of one crawl.
type censusTaker struct {
	*crawler
	cfg    crawl.Config
	scopes scope.Set // of the crawl's seeds
	began  time.Time
	found  census.Crawl
}

func (c *crawler) newCensusTaker(cfg crawl.Config, starts []node.Node) *censusTaker {
	t := &censusTaker{crawler: c, cfg: cfg, began: c.daemon.clock.Now(), found: census.Crawl{Network: c.network.Name}}
	for _, start := range starts {
		for _, addr := range start.Endpoints() {
			t.scopes = t.scopes.With(addr.Addr())
		}
	}
	return t
}

func (t *censusTaker) add(rec record.Record) { t.found.Visits.Add(rec) }

// finish visits the known nodes that are due and that the crawl left out, and
// stores all the visits. It is not called for a crawl that failed as a whole.
func (t *censusTaker) finish(ctx context.Context, report crawl.Report) {
	d := t.daemon
	t.found.Time, t.found.Coverage = d.clock.Now(), census.CoverageOf(report.Complete && report.Deferred == 0, report.Size)
	due, err := d.census.Unvisited(&t.found)
	if err != nil {
		t.log.Warn("cannot read which nodes to visit again", "err", err)
	}
	t.revisit(ctx, t.allowed(due))
	t.found.Interval = max(*t.schedule.Every, d.clock.Since(t.began))
	if d.census.Record(ctx, &t.found, min(maxPanel, cmp.Or(t.cfg.Budget, maxPanel))) == nil {
		_ = d.census.Forget() // the store shows its own faults
	}
}

// allowed holds addrs to this crawl's scopes, exclusions and budget, which may
// not be those of the run that stored them.
func (t *censusTaker) allowed(addrs []netip.AddrPort) []netip.AddrPort {
	addrs = slices.DeleteFunc(addrs, func(addr netip.AddrPort) bool {
		return !t.scopes.Allows(addr) || t.cfg.Exclude.Contains(addr.Addr())
	})
	rand.Shuffle(len(addrs), func(i, j int) { addrs[i], addrs[j] = addrs[j], addrs[i] })
	return addrs[:min(len(addrs), cmp.Or(t.cfg.Budget, len(addrs)))]
}

func (t *censusTaker) revisit(ctx context.Context, addrs []netip.AddrPort) {
	if len(addrs) == 0 {
		return
	}
	cfg := t.cfg
	cfg.Budget, cfg.Precision, cfg.Workers = 0, 0, min(cfg.Workers, len(addrs))
	queue := make(chan node.Node, len(addrs))
	for _, addr := range addrs {
		queue <- node.Node{Key: node.At(addr)}
	}
	close(queue)
	for rec := range crawl.NewVisitor(cfg).VisitAll(ctx, queue) {
		if rec.Error == string(crawl.Deferred) {
			continue
		}
		if cfg.Locate != nil {
			rec.Place = cfg.Locate(rec.Addr.IP())
		}
		t.add(rec)
	}
}
