// Package demo puts a real server in the place of one node of a simulated
// network. The server learns of the network through its sockets alone.
package demo

import (
	"context"
	"fmt"
	"math"
	"net/netip"
	"time"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/network/gnutella"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
)

const (
	pollEvery = 20 * time.Millisecond
	// stallAfter without a message ends a measurement that cannot complete.
	stallAfter = time.Minute
)

// Demo is a running network, and the node whose place the server takes.
type Demo struct {
	graph   *topology.Graph
	network *sim.Simulation
	self    sim.Node
}

// Start simulates graph.
func Start(graph *topology.Graph, self topology.Node) (*Demo, error) {
	network, err := sim.Start(sim.Config{Graph: graph, Seed: 1}, gnutella.Simulator(0))
	if err != nil {
		return nil, err
	}
	return &Demo{graph, network, network.Node(self)}, nil
}

// Close stops the network.
func (d *Demo) Close() { d.network.Close() }

// Truth is what the graph itself says of the server's place.
type Truth struct {
	Hops         []int // nodes at hop 1, 2, …
	Nodes, Edges int   // of its component
}

// Truth searches the graph.
func (d *Demo) Truth() Truth {
	t := Truth{Hops: []int{}}
	for hop, level := range d.graph.Levels(d.self.ID, func(topology.Node) bool { return true }) {
		if t.Nodes += len(level); hop > 0 {
			t.Hops = append(t.Hops, len(level))
		}
		for _, n := range level {
			t.Edges += len(d.graph.Neighbours(n))
		}
	}
	t.Edges /= 2
	return t
}

// At returns the number of nodes at hop, from 1 on.
func (t Truth) At(hop int) int {
	if hop > len(t.Hops) {
		return 0
	}
	return t.Hops[hop-1]
}

// config is that of a server with the node's links. The node makes way for it.
func (d *Demo) config() engine.Config {
	d.self.Kill()
	cfg := engine.DefaultConfig()
	cfg.Listen = "127.0.0.1:0"
	for neighbour := range d.self.Neighbours() {
		cfg.Peers = append(cfg.Peers, neighbour.Addr().String())
	}
	return cfg
}

// Measure runs a server until all of its links have answered, and returns what it saw.
func (d *Demo) Measure(ctx context.Context) (*engine.Snapshot, error) {
	cfg := d.config()
	defer d.self.Revive()
	cfg.PingEvery, cfg.ExpireAfter = 12*time.Hour, 24*time.Hour // one round, however long it takes
	server, err := engine.Start(cfg)
	if err != nil {
		return nil, err
	}
	defer server.Close()
	if err := awaitReports(ctx, server, len(cfg.Peers)); err != nil {
		return nil, err
	}
	// The next snapshot may have been begun too early; the one after it was not.
	snap := server.Snapshot()
	for renewals := 0; renewals < 2 && ctx.Err() == nil; time.Sleep(pollEvery) {
		if next := server.Snapshot(); next != snap {
			snap, renewals = next, renewals+1
		}
	}
	return snap, ctx.Err()
}

// awaitReports relies on the order of a link: the server sends its Horizon Ping
// after its ping, so a node's report follows the last of its pongs.
func awaitReports(ctx context.Context, server *engine.Engine, want int) error {
	var lastMessages uint64
	for lastNews := time.Now(); ctx.Err() == nil; time.Sleep(pollEvery) {
		var messages uint64
		reports := 0
		for _, link := range server.Links(0, want) {
			if messages += link.In.Messages; link.Report != nil {
				reports++
			}
		}
		switch {
		case reports == want:
			return nil
		case messages != lastMessages:
			lastMessages, lastNews = messages, time.Now()
		case time.Since(lastNews) > stallAfter:
			return fmt.Errorf("only %d of %d links answered; is `ulimit -n` more than twice that?", reports, want)
		}
	}
	return ctx.Err()
}

// Crawl returns a crawl from the node, which is a full one if budget is 0.
func (d *Demo) Crawl(budget int) *crawl.Crawl {
	// Both ends of each visit are in this process, and no visit waits for long.
	cfg := crawl.Config{Name: "gnutella", Protocol: gnutella.Crawler{}, Workers: 16, Timeout: stallAfter, Budget: budget}
	return crawl.New(cfg, []netip.AddrPort{d.self.Addr()})
}

// LiveConfig is that of a server that shows a change within seconds.
func (d *Demo) LiveConfig() engine.Config {
	const pongsPerSecond = 100_000
	cfg := d.config()
	cfg.PingEvery = time.Duration(2+len(cfg.Peers)*d.graph.Len()/pongsPerSecond) * time.Second
	cfg.ExpireAfter = 3 * cfg.PingEvery
	return cfg
}

// Churn has nodes leave and come back until ctx ends. Up to a third are away,
// in a tide of two minutes.
func (d *Demo) Churn(ctx context.Context) {
	const tide = 2 * time.Minute
	for start, ticks := time.Now(), time.Tick(time.Second); ; {
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
		tides := time.Since(start).Seconds() / tide.Seconds()
		away := math.Abs(math.Sin(math.Pi*tides)) / 3
		for id := range topology.Node(d.network.Len()) {
			node := d.network.Node(id)
			_, turn := math.Modf(node.Chance("churn") + tides/3) // each tide takes other nodes
			if turn >= away && node != d.self {
				node.Revive()
			} else if !node.Dead() {
				node.Kill()
			}
		}
	}
}
