package network

import (
	"context"

	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/sys/usage"
)

// Simulate starts a simulation of the network. Without cfg.Graph it has cfg.Nodes
// nodes, in the network's usual shape. Its first address is Node(0).Addr(), and
// Truth gives its size.
func (n Network) Simulate(cfg sim.Config, options SimOptions) (*sim.Simulation, error) {
	if n.Scenario != nil && cfg.Scenario == nil && cfg.Graph == nil {
		cfg.Scenario = n.Scenario(cfg.Nodes)
	}
	switch {
	case n.Graphless && cfg.Graph != nil:
		return nil, usage.Errorf("%s nodes choose their own neighbours, so a simulation takes --nodes and no topology", n.Title)
	case n.Graphless, cfg.Graph != nil:
	case n.Generate != nil:
		cfg.Graph = n.Generate(cfg.Nodes, cfg.Seed)
	default:
		cfg.Graph = topology.HeavyTailed(cfg.Nodes, cfg.Seed)
	}
	options.Nodes, options.Seed = cfg.Len(), cfg.Seed
	return sim.Start(cfg, n.Simulator(options))
}

// SeedOf returns the value of --seed that names a simulated node.
func (n Network) SeedOf(simulated sim.Node) string {
	if n.SimSeed != nil {
		return n.SimSeed(simulated)
	}
	return simulated.Addr().String()
}

// SeedsOf returns a simulated node as a crawl's seeds.
func (n Network) SeedsOf(simulated sim.Node) []node.Node {
	seeds, _ := n.ResolveSeed(context.Background(), n.SeedOf(simulated)) // it names an address, and so cannot fail
	return seeds
}
