// Package demo measures a simulated network with the real crawler and the real
// server, which learn of it through their sockets alone.
package demo

import (
	"sync/atomic"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/gnutella"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
)

// stallAfter without a message ends a measurement that cannot complete.
const stallAfter = time.Minute

// Demo is a running network, and the node from which it is measured.
type Demo struct {
	network    network.Network
	simulation *sim.Simulation
	graph      *topology.Graph // nil if the nodes choose their own neighbours
	self       sim.Node
	trueSize   atomic.Int64 // while nodes come and go
}

// Start simulates cfg.Graph, or else cfg.Nodes nodes in the network's usual shape.
func Start(n network.Network, cfg sim.Config, self topology.Node) (*Demo, error) {
	cfg.Seed = 1
	simulation, err := n.Simulate(cfg, network.SimOptions{})
	if err != nil {
		return nil, err
	}
	return &Demo{network: n, simulation: simulation, graph: simulation.Graph(), self: simulation.Node(self)}, nil
}

// Close stops the network.
func (d *Demo) Close() { d.simulation.Close() }

// HasHorizon reports whether the server can take the node's place.
func (d *Demo) HasHorizon() bool { return d.network.Name == gnutella.Network.Name }

// CanSample is false where nodes are found by broadcast, and so list no others, and where lists are hearsay.
func (d *Demo) CanSample() bool {
	return d.network.Broadcast == nil && crawl.CanSample(d.network.Crawler)
}

// Truth is what the simulation itself knows of the part of the network that the
// node is connected to.
type Truth struct {
	Nodes int
	// Edges and Hops are known only where the demo has a horizon.
	Edges int
	Hops  []int // nodes at hop 1, 2, …
}

// Truth searches the graph.
func (d *Demo) Truth() Truth {
	if !d.HasHorizon() {
		return Truth{Nodes: d.simulation.Linked().Nodes()}
	}
	t := Truth{Hops: []int{}}
	for hop, level := range d.graph.Levels(d.self.ID, func(topology.Node) bool { return true }) {
		t.Nodes += len(level)
		if hop > 0 {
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

// Crawl returns a crawl from the node, which is a full one if budget is 0.
func (d *Demo) Crawl(budget int) *crawl.Crawl {
	cfg := d.crawlConfig()
	cfg.Budget = budget
	return crawl.New(cfg, d.starts())
}

func (d *Demo) crawlConfig() crawl.Config {
	cfg := crawl.Config{Name: d.network.Name, Protocol: d.network.Crawler}
	if d.HasHorizon() { // both ends of each visit are in this process, and none waits for long
		cfg.Workers, cfg.Timeout = 16, stallAfter
	}
	return cfg
}

// starts returns the node, or all of them where a broadcast would find them.
func (d *Demo) starts() []node.Node {
	if d.network.Broadcast == nil {
		return d.network.SeedsOf(d.self)
	}
	var all []node.Node
	for id := range d.simulation.Len() {
		all = append(all, d.network.SeedsOf(d.simulation.Node(topology.Node(id)))...)
	}
	return all
}
