package main

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/daemon"
	"github.com/horizond/horizond/internal/network/gnutella"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
)

const (
	// step is below the margins of the server's paces, as a real delay would be.
	step = 4 * time.Second
	// crawlEvery is the server's default.
	crawlEvery = 15 * time.Minute
)

type settings struct {
	nodes, links    int
	length, session time.Duration
	busy            float64
	seed            uint64
	hopsFlow        uint
}

// run is `serve --seeds FILE --trust none`, with the first node as its only seed.
func run(ctx context.Context, s settings) (result, error) {
	clock := clockwork.NewFakeClock()
	network, err := sim.Start(sim.Config{
		Graph: topology.TwoTier(s.nodes, s.seed), Busy: s.busy, Seed: s.seed, Clock: clock,
		Scenario: sim.Churn{Median: s.session, Shape: 0.5, Return: 0.3},
	}, gnutella.StrictSimulator(1))
	if err != nil {
		return result{}, err
	}
	defer network.Close()

	dir, err := os.MkdirTemp("", "horizond-day")
	if err != nil {
		return result{}, err
	}
	defer os.RemoveAll(dir)
	seeds := filepath.Join(dir, "seeds.txt")
	if err := os.WriteFile(seeds, fmt.Appendln(nil, network.Node(0).Addr()), 0o600); err != nil {
		return result{}, err
	}
	idle, err := newIdleWaiter()
	if err != nil {
		return result{}, err
	}
	defer idle.close()

	var events eventCounter
	cfg := engine.DefaultConfig()
	cfg.Listen, cfg.Links, cfg.Loops, cfg.Trust, cfg.Logger = "127.0.0.1:0", s.links, 1, nil, slog.New(&events)
	cfg.HopsFlow = uint8(s.hopsFlow)
	server, err := daemon.Start(ctx, daemon.Config{
		Engine: cfg, Seeds: seeds, Data: daemon.None, HTTP: daemon.None, Clock: clock, Logger: cfg.Logger,
		Schedule: daemon.Schedule{Crawl: crawl.Config{Dial: idle.dial}},
	})
	if err != nil {
		return result{}, err
	}
	defer server.Close()

	r := result{settings: s, steps: int(s.length / step)}
	for range r.steps {
		clock.Advance(step)
		if err := idle.wait(server.Engine(), clock.Now()); err != nil {
			return result{}, err
		}
		if 10*server.Engine().Snapshot().Links.Outgoing >= 9*s.links {
			r.wellLinked++
		}
	}
	r.offences = network.Offences()
	r.linksEnded, r.crawls, r.failed = int(events.linksEnded.Load()), int(events.crawls.Load()), int(events.failed.Load())
	return r, nil
}

// eventCounter is a log handler that counts some of the server's messages.
type eventCounter struct{ linksEnded, crawls, failed atomic.Int64 }

func (*eventCounter) Enabled(context.Context, slog.Level) bool { return true }
func (c *eventCounter) WithAttrs([]slog.Attr) slog.Handler     { return c }
func (c *eventCounter) WithGroup(string) slog.Handler          { return c }

func (c *eventCounter) Handle(_ context.Context, r slog.Record) error {
	switch r.Message {
	case "link closed":
		c.linksEnded.Add(1)
	case "crawled":
		c.crawls.Add(1)
	case "crawl failed":
		c.failed.Add(1)
	}
	return nil
}
