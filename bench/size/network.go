package main

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/internal/crawl"
	registry "github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/size"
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
	// dead is the share that does not answer, and silent the share that lists nobody.
	dead, silent float64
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
	cfg := crawl.Config{Budget: n.budget, Precision: n.precision, PortsPerIP: size.DefaultPortsPerIP, RandomSeed: seed}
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
	s.add(report.Size, truth)
	return err
}

// start returns the simulation, and gives cfg the protocol that reaches it.
func (n network) start(graph *topology.Graph, seed uint64, cfg *crawl.Config) (*sim.Simulation, error) {
	clock := clockwork.NewFakeClock()
	simCfg := sim.Config{Graph: graph, Dead: n.dead, Busy: n.silent, Scenario: n.scenario, Seed: seed, Clock: clock}
	if n.strict != nil {
		cfg.Protocol, cfg.Workers = n.strict.Crawler, 32
		return n.strict.Simulate(simCfg, registry.SimOptions{Modern: 1, Strict: true})
	}
	simulation, err := sim.New(simCfg)
	cfg.Protocol, cfg.Workers = inMemory{simulation, clock}, 1 // one worker makes a run repeatable
	return simulation, err
}

// inMemory visits simulated nodes without a socket. Its busy nodes list nobody.
type inMemory struct {
	simulation *sim.Simulation
	clock      *clockwork.FakeClock
}

func (m inMemory) Visit(_ context.Context, _ crawl.Dialer, n node.Node) (res crawl.Result, err error) {
	m.clock.Advance(contactTime)
	peer, found := m.simulation.At(n.Key.Addr)
	if !found || peer.Dead() {
		return res, crawl.Refused
	}
	if peer.Busy() {
		return crawl.Result{Busy: true}, nil
	}
	for other := range peer.Neighbours() {
		if other.IsLeaf() {
			res.Leaves = append(res.Leaves, node.At(other.Addr()))
		} else {
			res.Peers = append(res.Peers, node.At(other.Addr()))
		}
	}
	return res, nil
}
