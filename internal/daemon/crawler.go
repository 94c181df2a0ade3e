package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/gnutella"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/sys/filelimit"
)

// So many of the nodes that answered one crawl help to start the next: a full one, or a sample.
const maxRemembered, maxRememberedForSample = 100_000, 64

// crawler measures one network again and again. One goroutine runs it.
type crawler struct {
	daemon   *Daemon
	schedule Schedule
	network  network.Network
	log      *slog.Logger
	sources  []*source

	// remembered are nodes that answered the latest crawl, since seeds die while a server runs.
	remembered []node.Node
	hops       *hopCounter // nil unless the latest crawl was an exact one of the engine's network
}

func (c *crawler) isOwnNetwork() bool { return c.network.Name == gnutella.Network.Name }

// config returns the settings of one crawl.
func (c *crawler) config() crawl.Config {
	cfg := c.schedule.Crawl
	cfg.Name, cfg.Protocol, cfg.RandomSeed, cfg.Logger = c.network.Name, c.network.Crawler, rand.Uint64(), c.log
	cfg.Pacer, cfg.Vantage = c.daemon.engine.Pacer(), c.daemon.cfg.Name
	cfg.Workers = min(cmp.Or(cfg.Workers, crawl.DefaultWorkers), 1+filelimit.Get()/16) // the links need the rest
	return cfg
}

var errOutage = errors.New("outage: the nodes that had answered all stopped, and did not come back within --outage-wait; check this machine's network")

var errNoAnswer = errors.New("no node answered")

// isOutage reports whether err means that nodes which had answered have all stopped, during this crawl or before it.
func (c *crawler) isOutage(err error) bool {
	return errors.Is(err, errOutage) || errors.Is(err, errNoAnswer) && len(c.remembered) > 0
}

// crawl shows the result of one crawl, or returns why there is no size.
func (c *crawler) crawl(ctx context.Context) error {
	starts, err := c.starts(ctx)
	if len(starts)+len(c.remembered) == 0 {
		return cmp.Or(err, errors.New("there is no address to start from"))
	}
	cfg, answered := c.config(), newReservoir(maxRemembered)
	if cfg.IsSample() {
		answered = newReservoir(maxRememberedForSample)
	}
	taker := c.newCensusTaker(cfg, slices.Concat(starts, c.remembered))
	cfg.OnRecord = func(rec record.Record) {
		taker.add(rec)
		if rec.Status == record.OK {
			answered.offer(rec.Node())
		}
	}
	job := crawl.New(cfg, starts)
	job.AddStarts(c.remembered)
	saveErr := c.saveRecords(job)
	report, err := job.Run(ctx)
	if err := cmp.Or(saveErr, err); err != nil {
		c.log.Error("cannot save the crawl in --crawl-out", "err", err)
	}
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case report.Size == nil:
		return failureOf(report)
	case report.Size.Warns(size.Outage):
		return errOutage
	}
	report.Size.Advise(size.ForServe)
	c.remembered = answered.nodes
	c.show(job, report)
	taker.finish(ctx, job, report)
	return nil
}

func (c *crawler) saveRecords(job *crawl.Crawl) error {
	if c.schedule.OutDir == "" {
		return nil
	}
	name := strings.NewReplacer(":", "_", "/", "_").Replace(c.network.Name) // as in libp2p:/ipfs/kad/1.0.0
	name += c.daemon.clock.Now().UTC().Format("-20060102T150405.000Z") + ".jsonl"
	if c.schedule.Gzip {
		name += ".gz"
	}
	return job.Create(filepath.Join(c.schedule.OutDir, name))
}

func failureOf(report crawl.Report) error {
	if report.Reachable > 0 {
		return errors.New("no node gave a usable answer")
	}
	top, _ := monitor.Top(report.Errors, 1)
	if len(top) == 0 && report.Untried > 0 {
		return errors.New("no seed has an address that this server can dial; onions need --proxy, and IPv6 a machine that has it")
	}
	if len(top) == 0 {
		return errors.New("no address to start from may be dialled; check --crawl-exclude")
	}
	return fmt.Errorf("%w (%d tried, most often %q); check the seeds and this machine's network", errNoAnswer, report.Unreachable, top[0].Name)
}

func (c *crawler) show(job *crawl.Crawl, report crawl.Report) {
	d, s := c.daemon, report.Size
	ended := d.clock.Now()
	if c.isOwnNetwork() {
		c.hops = nil
		if s.Basis == size.Exact {
			c.hops = &hopCounter{daemon: d, crawl: job, ended: ended}
			c.hops.update()
		} else {
			d.networks.SetHops(nil)
		}
	}
	d.networks.Post(monitor.Crawl{Time: ended, Summary: report.Summary})
	c.log.Info("crawled", "size", s.Headline(), "range", s.Range(),
		"reachable", report.Reachable, "discovered", report.Discovered, "seconds", report.Seconds)
	for _, warning := range s.Warnings {
		c.log.Warn(warning.Text, "code", warning.Code)
	}
}

// starts returns what seeds there are, and the trouble with any source.
func (c *crawler) starts(ctx context.Context) (starts []node.Node, err error) {
	if c.isOwnNetwork() {
		starts = append(starts, node.FromAddrs(c.daemon.engineStarts(ctx)...)...)
	}
	for _, source := range c.sources {
		if sourceErr := source.renew(ctx, c.daemon.clock.Now()); sourceErr != nil {
			err = sourceErr
			c.log.Warn("cannot read a source of --watch; trying again later", "err", err)
		}
		starts = append(starts, source.nodes...)
	}
	return starts, err
}

// engineStarts returns the engine's seeds, and the peers that it has dialled.
func (d *Daemon) engineStarts(ctx context.Context) []netip.AddrPort {
	const someLinks = 1000
	starts := d.seedStarts()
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

// reservoir holds an even sample of the nodes that it is offered.
type reservoir struct {
	nodes             []node.Node
	capacity, offered int
}

func newReservoir(capacity int) *reservoir {
	return &reservoir{capacity: capacity}
}

func (r *reservoir) offer(n node.Node) {
	r.offered++
	if len(r.nodes) < r.capacity {
		r.nodes = append(r.nodes, n)
	} else if i := rand.IntN(r.offered); i < len(r.nodes) {
		r.nodes[i] = n
	}
}
