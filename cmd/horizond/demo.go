package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/daemon"
	"github.com/horizond/horizond/internal/demo"
	"github.com/horizond/horizond/internal/monitor/web"
	"github.com/horizond/horizond/internal/network/gnutella"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/sys/usage"
)

type demoCmd struct {
	topologyFlags
	networkFlag
	As   string `placeholder:"NODE" help:"The node whose place the server takes, in Gnutella (default: the first)."`
	Keep bool   `help:"Leave the network running and churning, with the dashboard."`
	HTTP string `name:"http" default:"127.0.0.1:8346" placeholder:"ADDR" help:"Address of the dashboard, with --keep (default: ${default})."`
	jsonFlag
}

func (*demoCmd) Help() string {
	return "Everything runs on loopback. Exits with 1 if what was measured differs from the truth.\n\n" +
		"Example: horizond demo --keep"
}

// demoSize is what the crawls found, and what it is compared with.
type demoSize struct {
	Size     *size.Size     `json:"size"`
	TrueSize int            `json:"true_size"`
	Crawl    crawl.Summary  `json:"crawl"`
	Sample   *crawl.Summary `json:"sample,omitempty"`
}

// demoResult adds the horizon, for the network that has one.
type demoResult struct {
	demoSize
	web.Horizon
	Truth []int `json:"truth"`
}

func (c *demoCmd) Run(ctx context.Context, log *slog.Logger) error {
	d, err := c.start()
	if err != nil {
		return err
	}
	defer d.Close()
	err = c.measure(ctx, d)
	if ctx.Err() != nil {
		log.Info("stopped before the end")
		return nil
	}
	if err != nil || !c.Keep {
		return err
	}
	return c.keep(ctx, d, log)
}

func (c *demoCmd) start() (*demo.Demo, error) {
	if c.network().Name != gnutella.Network.Name && c.As != "" {
		return nil, usage.Errorf("--as needs --network %s", gnutella.Network.Name)
	}
	if c.Topology == "" && c.As == "" {
		nodes, err := c.nodes()
		if err != nil {
			return nil, err
		}
		if most := c.network().DemoNodes; c.Nodes == nil && most > 0 {
			nodes = min(nodes, most)
		}
		return demo.Start(c.network(), sim.Config{Nodes: nodes}, 0)
	}
	graph, err := c.graph(topology.HeavyTailed, 1)
	if err != nil {
		return nil, err
	}
	self, found := graph.Find(cmp.Or(c.As, graph.Name(0)))
	if !found {
		return nil, usage.Errorf("--as: there is no node %q; the first is %q", c.As, graph.Name(0))
	}
	return demo.Start(c.network(), sim.Config{Graph: graph}, self)
}

func (c *demoCmd) keep(ctx context.Context, d *demo.Demo, log *slog.Logger) error {
	cfg := d.LiveConfig()
	cfg.HTTP, cfg.Logger = c.HTTP, slog.New(slog.DiscardHandler)
	if log.Enabled(ctx, slog.LevelDebug) {
		cfg.Logger = log
	}
	server, err := daemon.Start(ctx, cfg)
	if err != nil {
		return err
	}
	defer server.Close()
	if c.JSON {
		log.Info("http listening", "dashboard", server.URL())
	} else {
		fmt.Printf("\nDashboard: %s\nNodes now come and go, so the true size changes; the page shows it. Press Ctrl-C to stop.\n", server.URL())
	}
	d.Churn(ctx)
	return nil
}

// measure prints each part as soon as it is known, and fails if one is not the truth.
func (c *demoCmd) measure(ctx context.Context, d *demo.Demo) error {
	const minSample, maxSample = 150, 3000
	truth := d.Truth()
	res := demoResult{Truth: truth.Hops, Crawl: crawlWithProgress(ctx, d.Crawl(0))}
	if d.CanSample() {
		sample := crawlWithProgress(ctx, d.Crawl(min(maxSample, max(minSample, truth.Nodes/4))))
		res.Sample = &sample
	}
	res.Size, res.TrueSize = res.Crawl.Size, truth.Nodes
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case !c.JSON:
		printSizesBesideTruth(os.Stdout, c.network().Title, res.demoSize)
	case !d.HasHorizon():
		return errors.Join(printJSON(res.demoSize), res.demoSize.differsFrom(truth))
	}
	if !d.HasHorizon() {
		return res.demoSize.differsFrom(truth)
	}
	stop := showProgress(func() string { return "measuring the horizon" })
	snapshot, err := d.Horizon(ctx)
	stop()
	if err != nil {
		return err
	}
	res.Horizon = web.HorizonOf(snapshot)
	if c.JSON {
		err = printJSON(res)
	} else {
		printHorizonBesideTruth(os.Stdout, res.Horizon, truth)
	}
	return errors.Join(err, res.differsFrom(truth))
}

func crawlWithProgress(ctx context.Context, job *crawl.Crawl) crawl.Summary {
	defer showProgress(func() string { return "crawling: " + progressLine(job.Progress()) })()
	report, _ := job.Run(ctx) // only writing a file can fail
	return report.Summary
}

// differsFrom holds a full crawl to its own range, which is a single number if it is exact.
func (s demoSize) differsFrom(truth demo.Truth) error {
	if s.Size == nil {
		return errors.New("no node answered the crawl")
	}
	if truth.Nodes < s.Size.Low || s.Size.High != nil && truth.Nodes > *s.Size.High {
		return fmt.Errorf("the crawl found %s, but there are %d", s.Size.Headline(), truth.Nodes)
	}
	return nil
}

func (r demoResult) differsFrom(truth demo.Truth) error {
	for _, hop := range r.Hops {
		if want := truth.At(hop.Hop); hop.Direct.Nodes != uint64(want) {
			return fmt.Errorf("the server saw %d nodes at hop %d, but there are %d", hop.Direct.Nodes, hop.Hop, want)
		}
	}
	if r.Crawl.Reachable != truth.Nodes || r.Crawl.Edges != truth.Edges {
		return fmt.Errorf("the crawl found %d nodes and %d edges, but there are %d and %d", r.Crawl.Reachable, r.Crawl.Edges, truth.Nodes, truth.Edges)
	}
	return nil
}
