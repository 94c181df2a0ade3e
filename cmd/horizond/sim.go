package main

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/sys/usage"
)

// topologyVars put the list of formats into flags, help and completion.
var topologyVars = kong.Vars{
	"topology_enum":    strings.Join(topology.Formats(), ","),
	"topology_formats": strings.Join(topology.Formats(), ", "),
}

// topologyFlags are embedded by `sim` and `demo`.
type topologyFlags struct {
	Topology       string          `xor:"graph" placeholder:"FILE" help:"A graph: an edge list, GraphML, DOT and more, or the output of a crawl; - reads stdin."`
	TopologyFormat topology.Format `default:"auto" enum:"${topology_enum}" placeholder:"NAME" help:"Format of --topology, if its content leaves a doubt: ${topology_formats}."`
	Nodes          *int            `xor:"graph" placeholder:"N" help:"Generate a network of this size (default: 10000; 200 if not on Linux)."`
}

func (f topologyFlags) graph(generate func(nodes int, seed uint64) *topology.Graph, seed uint64) (*topology.Graph, error) {
	if f.Topology != "" {
		return topology.LoadAs(f.Topology, f.TopologyFormat)
	}
	nodes, err := f.nodes()
	if err != nil {
		return nil, err
	}
	return generate(nodes, seed), nil
}

// nodes returns the size of a network to generate.
func (f topologyFlags) nodes() (int, error) {
	switch {
	case f.Nodes == nil && sim.SharesSocket:
		return 10_000, nil
	case f.Nodes == nil:
		return 200, nil
	case *f.Nodes < 1 || *f.Nodes > sim.MaxNodes:
		return 0, usage.Errorf("--nodes must be from 1 to %s", comma(sim.MaxNodes))
	}
	return *f.Nodes, nil
}

type simCmd struct {
	topologyFlags
	networkFlag
	TwoTier       bool          `help:"Generate ultrapeers and leaves, not a flat network."`
	Family        string        `placeholder:"NAME" help:"Kind of graph to generate: heavy-tailed, two-tier, scale-free, random, regular or small-world."`
	Dead          float64       `placeholder:"SHARE" help:"Share of the nodes that refuse connections and ignore datagrams, such as 0.1."`
	Silent        float64       `placeholder:"SHARE" help:"Share of the nodes that are listed and never say anything, as behind a firewall."`
	Busy          float64       `placeholder:"SHARE" help:"Share of the nodes that are full."`
	Modern        float64       `placeholder:"SHARE" help:"Share of the nodes that behave like today's clients."`
	Strict        bool          `help:"Modern nodes enforce the rules of real clients, and count offences. Without --modern, all nodes are modern."`
	Latency       time.Duration `placeholder:"DURATION" help:"Time that a node takes to answer, such as 100ms."`
	LatencySpread float64       `placeholder:"SIGMA" help:"Lognormal spread of --latency over the nodes, such as 0.7; --latency is then the median."`
	Capacity      int           `placeholder:"N" help:"Lose each contact that comes while N others are open, as a full router does."`
	Outage        simOutage     `placeholder:"AFTER,FOR" help:"Answer nothing for a while, such as 2s,14s."`
	Loss          float64       `placeholder:"SHARE" help:"Share of UDP datagrams that are lost, in each direction."`
	Fakers        float64       `placeholder:"SHARE" help:"Share of the nodes that fake IDs, in a network that has IDs."`
	Port          uint16        `help:"Port of the first node (default: any free one)."`
	RandomSeed    uint64        `default:"1" help:"Varies the generated network and its nodes' traits."`
	scenarioFlags
}

type simOutage sim.Outage

func (o *simOutage) UnmarshalText(text []byte) error {
	first, second, _ := strings.Cut(string(text), ",")
	after, afterErr := time.ParseDuration(strings.TrimSpace(first))
	length, lengthErr := time.ParseDuration(strings.TrimSpace(second))
	if afterErr != nil || lengthErr != nil || after < 0 || length <= 0 {
		return fmt.Errorf("%q is not a time until the outage and its length, such as 2s,14s", text)
	}
	*o = simOutage{After: after, For: length}
	return nil
}

func (*simCmd) Help() string {
	return "Prints \"ready ADDR\" with the address of the first node, and runs until stopped.\n\n" +
		"Example: horizond sim --nodes 50000 --dead 0.1 --busy 0.1 --latency 100ms"
}

// Validate is called by kong.
func (c *simCmd) Validate() error {
	isShare := func(x float64) bool { return x >= 0 && x <= 1 }
	switch {
	case !isShare(c.Dead) || !isShare(c.Silent) || !isShare(c.Busy) || !isShare(c.Modern) || !isShare(c.Loss) || !isShare(c.Fakers):
		return usage.Errorf("--dead, --silent, --busy, --modern, --loss and --fakers are shares from 0 to 1, such as 0.1")
	case c.Dead+c.Silent+c.Busy > 1:
		return usage.Errorf("--dead, --silent and --busy add up to more than 1")
	case c.Latency < 0 || c.Capacity < 0:
		return usage.Errorf("--latency and --capacity must not be negative")
	case !(c.LatencySpread >= 0 && c.LatencySpread <= 5):
		return usage.Errorf("--latency-spread must be from 0 to 5")
	case c.LatencySpread > 0 && c.Latency == 0:
		return usage.Errorf("--latency-spread needs --latency")
	case c.TwoTier && c.Topology != "":
		return usage.Errorf("--two-tier generates a network, so it cannot go with --topology")
	}
	return cmp.Or(c.validateFamily(), c.validateScenario())
}

func (c *simCmd) Run(ctx context.Context, log *slog.Logger) error {
	cfg := sim.Config{
		Dead: c.Dead, Silent: c.Silent, Busy: c.Busy, Latency: c.Latency, LatencySpread: c.LatencySpread,
		Capacity: c.Capacity, Outage: sim.Outage(c.Outage), Loss: c.Loss, Seed: c.RandomSeed, Port: c.Port,
	}
	cfg.OnOffence = logFirstOffences(log)
	cfg.Scenario = c.scenario()
	var err error
	if c.Topology != "" || c.TwoTier || c.Family != "" || c.Scenario == "clusters" {
		cfg.Graph, err = c.graph(c.generator(), c.RandomSeed)
	} else {
		cfg.Nodes, err = c.nodes()
	}
	if err != nil {
		return err
	}
	simulation, err := c.network().Simulate(cfg, c.options())
	if err != nil {
		return err
	}
	defer simulation.Close()
	log.Info("simulating", "network", c.Network, "nodes", simulation.Len(), "edges", simulation.Edges(),
		"true_size", simulation.Truth().Nodes(), "linked_to_first", simulation.Linked().Nodes())
	fmt.Println("ready", c.network().SeedOf(simulation.Node(0)))
	<-ctx.Done()
	if c.Strict {
		printOffences(simulation.Offences())
	}
	return nil
}

func (c *simCmd) options() network.SimOptions {
	options := network.SimOptions{Modern: c.Modern, Strict: c.Strict, Fakers: c.Fakers}
	if c.Strict && c.Modern == 0 {
		options.Modern = 1
	}
	return options
}
