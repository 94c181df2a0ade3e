package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/monitor/web"
	"github.com/horizond/horizond/internal/sim/demo"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/sys/usage"
)

type demoCmd struct {
	topologyFlags
	As   string `placeholder:"NODE" help:"The node whose place the server takes (default: the first)."`
	Keep bool   `help:"Leave the network running and churning, with the dashboard."`
	HTTP string `name:"http" default:"127.0.0.1:8346" placeholder:"ADDR" help:"Address of the dashboard, with --keep (default: ${default})."`
	jsonFlag
}

func (*demoCmd) Help() string {
	return "Everything runs on loopback. Exits with 1 if what was measured differs from the truth.\n\n" +
		"Example: horizond demo --keep"
}

// demoResult is the horizon, and what it is compared with.
type demoResult struct {
	web.Horizon
	Truth  []int         `json:"truth"`
	Crawl  crawl.Summary `json:"crawl"`
	Sample crawl.Summary `json:"sample"`
}

func (c *demoCmd) Run(ctx context.Context, log *slog.Logger) error {
	graph, err := c.graph(topology.HeavyTailed, 1)
	if err != nil {
		return err
	}
	self, found := graph.Find(cmp.Or(c.As, graph.Name(0)))
	if !found {
		return usage.Errorf("--as: there is no node %q; the first is %q", c.As, graph.Name(0))
	}
	d, err := demo.Start(graph, self)
	if err != nil {
		return err
	}
	defer d.Close()
	if !c.JSON {
		fmt.Printf("A simulated network of %s nodes and %s edges. The server takes the place of node %q.\n\n",
			comma(graph.Len()), comma(graph.Edges()), graph.Name(self))
	}
	res, err := c.measure(ctx, d)
	if ctx.Err() != nil {
		log.Info("stopped before the end")
		return nil
	}
	if err != nil || !c.Keep {
		return err
	}
	return c.keep(ctx, d, res.Crawl, log)
}

func (c *demoCmd) keep(ctx context.Context, d *demo.Demo, crawled crawl.Summary, log *slog.Logger) error {
	server, err := engine.Start(d.LiveConfig())
	if err != nil {
		return err
	}
	defer server.Close()
	networks := new(monitor.Networks)
	dashboard, err := web.Start(c.HTTP, web.Config{Engine: server, Networks: networks, Log: log})
	if err != nil {
		return fmt.Errorf("--http: %w; choose another address with --http", err)
	}
	defer dashboard.Close()
	networks.Post(monitor.Crawl{Time: time.Now(), Summary: crawled})
	if !c.JSON {
		fmt.Printf("\nDashboard: %s\nNodes now leave and come back. Press Ctrl-C to stop.\n", dashboard.URL())
	}
	d.Churn(ctx)
	return nil
}

// measure prints each part as soon as it is known, and fails if one is not the truth.
func (c *demoCmd) measure(ctx context.Context, d *demo.Demo) (res demoResult, err error) {
	stop := showProgress(func() string { return "measuring the horizon" })
	snap, err := d.Measure(ctx)
	if stop(); err != nil {
		return res, err
	}
	truth := d.Truth()
	res = demoResult{Horizon: web.HorizonOf(snap), Truth: truth.Hops}
	if !c.JSON {
		printHorizonBesideTruth(os.Stdout, res.Horizon, truth)
	}
	const minSample, maxSample = 150, 3000
	res.Crawl = crawlWithProgress(ctx, d.Crawl(0))
	res.Sample = crawlWithProgress(ctx, d.Crawl(min(maxSample, max(minSample, truth.Nodes/4))))
	if c.JSON {
		err = printJSON(res)
	} else if ctx.Err() == nil {
		printCrawlsBesideTruth(os.Stdout, res, truth)
	}
	return res, errors.Join(err, res.differsFrom(truth))
}

func crawlWithProgress(ctx context.Context, job *crawl.Crawl) crawl.Summary {
	defer showProgress(func() string { return "crawling: " + progressLine(job.Progress()) })()
	report, _ := job.Run(ctx) // only writing a file can fail
	return report.Summary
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
