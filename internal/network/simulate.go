package network

import (
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/sys/usage"
)

// Simulate starts a simulation of the network. Without cfg.Graph it has cfg.Nodes
// nodes, in the network's usual shape. Its first address is Node(0).Addr(), and
// Truth gives its size.
func (n Network) Simulate(cfg sim.Config, options SimOptions) (*sim.Simulation, error) {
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
