package main

import (
	"flag"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
)

var slowRuns = flag.Int("slow", 0, "crawls of each slow network; a full crawl gets a tenth as many")

func slowNetworks() []network {
	internet := sim.Config{Silent: 0.3, Latency: 200 * time.Millisecond, LatencySpread: 0.7}
	outage, capacity := internet, internet
	outage.Outage, capacity.Capacity = sim.Outage{After: 2 * time.Second, For: 14 * time.Second}, 150
	slowIf := func(isSlow func(sim.Node) bool) func(sim.Node) time.Duration {
		return func(n sim.Node) time.Duration {
			if isSlow(n) {
				return 3 * time.Second
			}
			return n.Latency()
		}
	}
	file := gnutella31()
	return []network{
		{name: "budget", file: file, path: internet},
		{name: "precision", file: file, path: internet, precision: 0.1},
		{name: "full", file: file, path: internet, full: true},
		{name: "none silent", file: file, path: sim.Config{Latency: internet.Latency, LatencySpread: 0.7}},
		{name: "a tenth slow", file: file, path: internet, latencyOf: slowIf(func(n sim.Node) bool { return n.Chance("slow") < 0.1 })},
		{name: "hubs slow", file: file, path: internet, latencyOf: slowIf(func(n sim.Node) bool { return len(slices.Collect(n.Neighbours())) > 20 })},
		{name: "outage", file: file, path: outage},
		{name: "capacity", file: file, path: capacity},
		{name: "plain", generate: topology.HeavyTailed, path: internet},
		{name: "two tiers", generate: topology.TwoTier, path: internet},
		{name: "clusters", generate: topology.Clusters(topology.HeavyTailed, 5, 0.01), path: internet},
	}
}

// TestSlowNetworks prints a table. It fails if a network's runs miss the truth unwarned far more often than 1 in 20.
func TestSlowNetworks(t *testing.T) {
	if *slowRuns == 0 {
		t.Skip("a long run; ask for it with -slow")
	}
	fmt.Println("| network | truth | error | bias | ± | covers | warned | missed unwarned | within 10% | contacts | seconds | slowest | controls | warned of the path |")
	for _, n := range slowNetworks() {
		t.Run(n.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				runs := *slowRuns
				if n.full {
					runs = 1 + (runs-1)/10
				}
				s, err := n.score(runs, 1000)
				if err != nil {
					t.Fatal(err)
				}
				fmt.Printf("| %s | %s | %.1f | %.1f | %.2f%% | %d |\n",
					n.name, s, rig.SpreadOf(s.seconds).Median, slices.Max(s.seconds), 100*slices.Max(s.controls), s.pathWarned)
				if s.missedUnwarned > 2+runs/8 {
					t.Errorf("%d of %d runs missed the truth with no warning", s.missedUnwarned, runs)
				}
			})
		})
	}
}
