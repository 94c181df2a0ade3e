package main

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
)

func gnutella31() string {
	return filepath.Join(os.Getenv("HORIZOND_TEST_DATA"), "topologies", "p2p-Gnutella31.txt")
}

func table() []network {
	plain, twoTier := topology.HeavyTailed, topology.TwoTier
	return []network{
		{name: "p2p-Gnutella31", file: gnutella31()},
		{name: "p2p-Gnutella31, 30% dead", file: gnutella31(), dead: 0.3},
		{name: "plain", generate: plain},
		{name: "plain, 20% replaced meanwhile", generate: plain, scenario: replaced(0.2, usualBudget)},
		{name: "two tiers, with leaves", generate: twoTier},
		{name: "two tiers, 300,000", generate: twoTier, nodes: 300_000},
		{name: "5 clusters, 1% of edges between", generate: topology.Clusters(plain, 5, 0.01)},
		{name: "5 clusters, 30% dead", generate: topology.Clusters(plain, 5, 0.01), dead: 0.3},
		{name: "lists cut to 10", generate: plain, scenario: sim.CutLists{Length: 10}},
		{name: "caches, 60% stale, lognormal fame", generate: plain, scenario: sim.StaleCaches{Length: 30, Stale: 0.6, Fame: 1}},
		{name: "5,000 ports on 3 addresses", generate: plain, scenario: sim.Sybil{Ports: 5000, IPs: 3}},
		{name: "p2p-Gnutella31, --precision 10%", file: gnutella31(), precision: 0.1},
	}
}

// sweep has each setting on each family of graph, and on the real one.
func sweep() (networks []network) {
	bases := []network{{name: "p2p-Gnutella31", file: gnutella31()}}
	for _, family := range slices.Sorted(maps.Keys(topology.Families)) {
		bases = append(bases, network{name: family, generate: topology.Families[family]})
	}
	for _, base := range bases {
		for _, n := range settings(base) {
			n.name, n.file = base.name+", "+n.name, base.file
			if n.generate == nil {
				n.generate = base.generate
			}
			networks = append(networks, n)
		}
	}
	for _, caches := range []sim.StaleCaches{
		{Length: 30, Stale: 0.6}, {Length: 30, Stale: 0.6, Fame: 0.5}, {Length: 30, Stale: 0.6, Fame: 2},
		{Length: 30, Stale: 0.9, Fame: 1}, {Length: 30, Fame: 1}, {Length: 10, Stale: 0.3, Fame: 1}, {Length: 200, Stale: 0.6, Fame: 1},
	} {
		name := fmt.Sprintf("caches of %d, %g stale, fame %g", caches.Length, caches.Stale, caches.Fame)
		networks = append(networks, network{name: name, generate: topology.HeavyTailed, scenario: caches})
	}
	return networks
}

func settings(base network) []network {
	const small = 5000 // for full crawls
	networks := []network{
		{name: "plain"},
		{name: "budget 1,000", budget: 1000},
		{name: "30% dead", dead: 0.3},
		{name: "5% list nobody", busy: 0.05},
		{name: "9% list nobody", busy: 0.09},
		{name: "30% list nobody", busy: 0.3},
		{name: "20% replaced", scenario: replaced(0.2, usualBudget)},
		{name: "50% replaced", scenario: replaced(0.5, usualBudget)},
		{name: "sybil of 500 ports on 3", scenario: sim.Sybil{Ports: 500, IPs: 3}},
		{name: "sybil of 5,000 ports on 100", scenario: sim.Sybil{Ports: 5000, IPs: 100}},
	}
	for _, length := range []int{5, 10, 20, 60, 100} {
		networks = append(networks, network{name: fmt.Sprint("cut to ", length), scenario: sim.CutLists{Length: length}})
	}
	if base.generate == nil {
		return networks
	}
	for _, c := range []struct {
		count   int
		between float64
	}{{5, 0.1}, {5, 0.03}, {5, 0.01}, {5, 0.003}, {5, 0.001}, {2, 0.01}, {2, 0.003}, {20, 0.03}} {
		name := fmt.Sprintf("%d clusters, %g between", c.count, c.between)
		networks = append(networks, network{name: name, generate: topology.Clusters(base.generate, c.count, c.between)})
	}
	return append(networks,
		network{name: "5 clusters, 0.01 between, budget 1,000", generate: topology.Clusters(base.generate, 5, 0.01), budget: 1000},
		network{name: "full, 30% dead", full: true, nodes: small, dead: 0.3},
		network{name: "full, 5% list nobody", full: true, nodes: small, busy: 0.05},
		network{name: "full, cut to 60", full: true, nodes: small, scenario: sim.CutLists{Length: 60}},
		network{name: "full, 5% replaced", full: true, nodes: small, scenario: replaced(0.05, small)},
	)
}
