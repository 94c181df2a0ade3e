package main

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"math"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/internal/crawl"
	registry "github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/testutil/simcrawl"
)

const (
	usualNodes  = 30_000
	usualBudget = 3000
	// runsPerGraph saves time: generating a graph takes longer than sampling it.
	runsPerGraph = 5
	// contactTime is how far each contact moves the simulator's clock.
	contactTime = 10 * time.Millisecond
)

// network is one row of a table.
type network struct {
	name     string
	generate topology.Generator
	file     string // in place of generate
	nodes    int    // usualNodes if 0
	scenario sim.Scenario
	// dead is the share that does not answer, and busy the share that lists nobody.
	dead, busy float64
	// path has the silent nodes, the latency and the troubles of a network that is crawled on a fake clock.
	// latencyOf, if set, replaces its latency.
	path      sim.Config
	latencyOf func(sim.Node) time.Duration
	// strict, if set, is simulated with --strict and crawled through sockets.
	strict *registry.Network

	budget    int // usualBudget if 0, unless there is a precision or full is set
	precision float64
	full      bool
}

// replaced returns the churn in which a share of the nodes leaves during so many contacts.
func replaced(share float64, contacts int) sim.Churn {
	return sim.Churn{Shape: 1, Median: time.Duration(float64(contacts) * float64(contactTime) * math.Ln2 / -math.Log(1-share))}
}

func (n network) score(runs int, firstSeed uint64) (s score, err error) {
	var graph *topology.Graph
	if n.file != "" {
		graph, err = topology.Load(n.file)
	}
	for run := 0; run < runs && err == nil; run++ {
		seed := firstSeed + uint64(run)
		if n.file == "" && run%runsPerGraph == 0 {
			graph = n.generate(cmp.Or(n.nodes, usualNodes), seed)
		}
		err = n.crawl(graph, seed, &s)
	}
	return s, err
}

func (n network) crawl(graph *topology.Graph, seed uint64, s *score) error {
	cfg := crawl.Config{Budget: n.budget, Precision: n.precision, PortsPerIP: size.DefaultPortsPerIP, RandomSeed: seed, Logger: slog.New(slog.DiscardHandler)}
	if n.precision == 0 && !n.full {
		cfg.Budget = cmp.Or(n.budget, usualBudget)
	}
	simulation, err := n.start(graph, seed, &cfg)
	if err != nil {
		return err
	}
	defer simulation.Close()
	truth := simulation.Linked().Nodes()
	report, err := crawl.New(cfg, node.FromAddrs(simulation.Node(0).Addr())).Run(context.Background())
	if report.Size == nil {
		return errors.Join(err, errors.New("no node answered"))
	}
	s.add(report, truth)
	if protocol, ok := cfg.Protocol.(*simcrawl.Protocol); ok {
		s.controls = append(s.controls, float64(protocol.Probes.Load())/float64(report.Size.Contacts))
	}
	return err
}

// start returns the simulation, and gives cfg the protocol that reaches it.
func (n network) start(graph *topology.Graph, seed uint64, cfg *crawl.Config) (*sim.Simulation, error) {
	clock := clockwork.NewFakeClock()
	simCfg := n.path
	simCfg.Graph, simCfg.Dead, simCfg.Busy, simCfg.Scenario, simCfg.Seed = graph, n.dead, n.busy, n.scenario, seed
	if n.path.Latency == 0 {
		simCfg.Clock = clock
	}
	if n.strict != nil {
		cfg.Protocol, cfg.Workers = n.strict.Crawler, 32
		return n.strict.Simulate(simCfg, registry.SimOptions{Modern: 1, Strict: true})
	}
	simulation, err := sim.New(simCfg)
	protocol := &simcrawl.Protocol{Simulation: simulation, Latency: n.latencyOf}
	cfg.Protocol = protocol
	if n.path.Latency == 0 {
		cfg.Workers = 1 // which makes a run repeatable
		protocol.Lost = func() (crawl.Class, bool) {
			clock.Advance(contactTime)
			return "", false
		}
	}
	return simulation, err
}
