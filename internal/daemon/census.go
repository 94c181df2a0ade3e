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
	"github.com/horizond/horizond/internal/monitor"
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

// Networks returns the latest figures of each network.
func (d *Daemon) Networks() *monitor.Networks { return d.networks }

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
	if d.keepNodes() == 0 { // no request may see the nodes of an earlier run
		_ = d.census.Forget() // the store shows its own faults
	}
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

// finish visits the panel if the crawl was a sample, and stores all the visits. It is
// not called for a crawl that failed as a whole.
func (t *censusTaker) finish(ctx context.Context, job *crawl.Crawl, report crawl.Report) {
	d := t.daemon
	t.found.Time = d.clock.Now()
	t.found.Finish(report.Complete && report.Deferred == 0, report.Size, t.cfg.PortsPerIP)
	if t.found.Coverage == census.Partial {
		job.SavePanel(t.visitPanel(ctx))
	}
	t.found.Interval = max(*t.schedule.Every, d.clock.Since(t.began))
	if d.census.Record(ctx, &t.found, min(maxPanel, cmp.Or(t.cfg.Budget, maxPanel))) == nil {
		_ = d.census.Forget() // the store shows its own faults
	}
}

// visitPanel adds a visit to each member that the sample did not meet.
func (t *censusTaker) visitPanel(ctx context.Context) (panel crawl.Panel) {
	members, err := t.daemon.census.Panel(t.network.Name)
	if err != nil {
		t.log.Warn("cannot read which nodes to visit again", "err", err)
	}
	var due []node.Node
	for _, n := range members {
		panel.Members = append(panel.Members, n.Key)
		if _, visited := t.found.Visits.Find(n.Key); !visited {
			due = append(due, n)
		}
	}
	panel.Visits = t.revisit(ctx, t.allowed(due))
	for _, rec := range panel.Visits {
		t.add(rec)
	}
	return panel
}

func (t *censusTaker) mayDial(addr netip.AddrPort) bool {
	return t.scopes.Allows(addr) && !t.cfg.Exclude.Contains(addr.Addr())
}

// allowed holds nodes to this crawl's scopes, exclusions and budget, which may
// not be those of the run that stored them.
func (t *censusTaker) allowed(nodes []node.Node) []node.Node {
	nodes = slices.DeleteFunc(nodes, func(n node.Node) bool {
		return slices.ContainsFunc(n.Endpoints(), func(addr netip.AddrPort) bool { return !t.mayDial(addr) })
	})
	rand.Shuffle(len(nodes), func(i, j int) { nodes[i], nodes[j] = nodes[j], nodes[i] })
	return nodes[:min(len(nodes), cmp.Or(t.cfg.Budget, len(nodes)))]
}

func (t *censusTaker) revisit(ctx context.Context, nodes []node.Node) (visits []record.Record) {
	if len(nodes) == 0 {
		return nil
	}
	cfg := t.cfg
	cfg.Budget, cfg.Precision, cfg.Workers, cfg.MayDial = 0, 0, min(cfg.Workers, len(nodes)), t.mayDial
	queue := make(chan node.Node, len(nodes))
	for _, n := range nodes {
		queue <- n
	}
	close(queue)
	for rec := range crawl.NewVisitor(cfg).VisitAll(ctx, queue) {
		if rec.Error == string(crawl.Deferred) || rec.Error == string(crawl.Untried) {
			continue
		}
		if cfg.Locate != nil && rec.Addr.IP().IsValid() {
			rec.Place = cfg.Locate(rec.Addr.IP())
		}
		rec.Peers, rec.Leaves, rec.Hints, rec.Found = nil, nil, nil, nil // large, and of no use to a census
		visits = append(visits, rec)
	}
	return visits
}
