// Package churntest runs a server against a simulated network with churn, one
// crawl at a time, by a fake clock.
package churntest

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/daemon"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/gnutella"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/testutil"
)

// Interval is the default time between two crawls.
const Interval = time.Hour

// Network is the name of the simulated network.
const Network = "churning"

// Config says what to simulate, and how to crawl it.
type Config struct {
	Nodes  int
	Churn  sim.Churn
	Budget int
	Every  time.Duration
	Seed   uint64
	// Data and Out are folders for --data and --crawl-out, or empty for none.
	Data, Out string
}

// Run is a simulation and the server that crawls it.
type Run struct {
	Sim    *sim.Simulation
	Server *daemon.Daemon
	cfg    Config
	// The clocks show the same time. They are two so that the server's timers can be awaited.
	simClock, clock *clockwork.FakeClock
}

// Start returns after the first crawl.
func Start(ctx context.Context, cfg Config) (r *Run, err error) {
	cfg.Every, cfg.Seed = cmp.Or(cfg.Every, Interval), cmp.Or(cfg.Seed, 1)
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	r = &Run{cfg: cfg, simClock: clockwork.NewFakeClockAt(start), clock: clockwork.NewFakeClockAt(start)}
	r.Sim, err = gnutella.Network.Simulate(sim.Config{Nodes: cfg.Nodes, Scenario: cfg.Churn, Seed: cfg.Seed, Clock: r.simClock}, network.SimOptions{})
	if err != nil {
		return nil, err
	}
	if err := r.startServer(ctx); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (r *Run) startServer(ctx context.Context) (err error) {
	cfg := daemon.Config{Engine: engine.DefaultConfig(), Data: r.cfg.Data, HTTP: daemon.None, Logger: slog.New(slog.DiscardHandler), Clock: r.clock}
	cfg.Engine.Listen, cfg.Engine.Logger = "127.0.0.1:0", cfg.Logger
	cfg.Engine.Clock = clockwork.NewRealClock() // so that the only timer on the fake one is that of the next crawl
	if cfg.Data == "" {
		cfg.Data = daemon.None
	}
	// Under its own name the server would count hops every few seconds of the fake clock.
	watched := gnutella.Network
	watched.Name = Network
	cfg.Schedule = daemon.Schedule{
		Every: &r.cfg.Every, OutDir: r.cfg.Out, Crawl: crawl.Config{Budget: r.cfg.Budget, Workers: 32},
		Watches: []daemon.Watch{{Network: watched, Seeds: node.FromAddrs(r.Sim.Node(0).Addr())}},
	}
	r.Server, err = daemon.Start(ctx, cfg)
	if err != nil {
		return err
	}
	return r.awaitCrawl(ctx)
}

// Now returns the time of the latest crawl.
func (r *Run) Now() time.Time { return r.clock.Now() }

// Next lets an interval pass, and returns once its crawl is stored.
func (r *Run) Next(ctx context.Context) error {
	r.advance(r.cfg.Every)
	return r.awaitCrawl(ctx)
}

// Restart has the server be down for a time, and returns after its first crawl.
func (r *Run) Restart(ctx context.Context, downtime time.Duration) error {
	r.Server.Close()
	r.advance(downtime)
	return r.startServer(ctx)
}

func (r *Run) advance(d time.Duration) {
	r.simClock.Advance(d)
	r.clock.Advance(d)
}

func (r *Run) awaitCrawl(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, testutil.Patience)
	defer cancel()
	for !r.Overview().Time.Equal(r.Now()) {
		select {
		case <-time.After(5 * time.Millisecond):
		case <-ctx.Done():
			return fmt.Errorf("no crawl was stored at %v, after that of %v (failure: %+v): %w",
				r.Now(), r.Overview().Time, r.Server.Networks().All()[0].Failure, ctx.Err())
		}
	}
	return r.clock.BlockUntilContext(ctx, 1)
}

// Overview returns the server's, or the zero value before its first crawl.
func (r *Run) Overview() census.Overview {
	for _, o := range r.Server.Census().Overviews() {
		return o
	}
	return census.Overview{}
}

// Close stops the server and the simulation.
func (r *Run) Close() {
	if r.Server != nil {
		r.Server.Close()
	}
	r.Sim.Close()
}
