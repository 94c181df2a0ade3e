package main

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/udp"
	"github.com/horizond/horizond/internal/crawl/udp/udptest"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/dht"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/size"
)

type row struct {
	faults       string
	network      sim.Config
	fakers, loss float64
	crawl        crawl.Config
}

// The Internet's nodes are silent when they are dead, and some are far slower than others.
var internet = sim.Config{Silent: 0.4, Latency: 200 * time.Millisecond, LatencySpread: 0.7}

func changed(cfg sim.Config, change func(*sim.Config)) sim.Config {
	change(&cfg)
	return cfg
}

var rows = []row{
	{faults: "none"},
	{faults: "40% dead", network: sim.Config{Dead: 0.4}},
	{faults: "1% fakers", fakers: 0.01},
	{faults: "both, 10% loss", network: sim.Config{Dead: 0.4}, fakers: 0.01, loss: 0.1},
	{faults: "80% dead", network: sim.Config{Dead: 0.8}},
	{faults: "slow: 40% silent, 200 ms", network: internet, crawl: crawl.Config{Rate: udp.DefaultRate}},
	{faults: "slower: a tenth take 2 s or more", network: changed(internet, func(c *sim.Config) { c.Latency, c.LatencySpread = time.Second, 0.54 })},
	{faults: "capacity 150", network: changed(internet, func(c *sim.Config) { c.Capacity = 150 })},
	{faults: "capacity 20", network: changed(internet, func(c *sim.Config) { c.Capacity = 20 })},
}

// accuracy prints a table of estimates. Each row has a network of its own, and each run its own targets.
func accuracy(t *testing.T, nodes, runs, queries int, only string) {
	budgets := []int{3000, 20_000}
	if queries > 0 {
		budgets = []int{queries}
	}
	fmt.Println("Median absolute error / median bias / median half-width / runs whose range holds the truth, in %.")
	fmt.Println("\n| nodes | faults | queries | result | median time |\n|---|---|---|---|---|")
	for _, r := range rows {
		if !strings.HasPrefix(r.faults, only) {
			continue
		}
		r.network.Nodes = nodes
		for _, r.crawl.Budget = range budgets {
			reports, truth := r.estimates(t, runs)
			fmt.Printf("| %s | %s | %s | %s | %.0f s |\n", humanize.Comma(int64(nodes)), r.faults, humanize.Comma(int64(r.crawl.Budget)),
				summarise(reports, truth), spread(reports, func(r crawl.Report) float64 { return r.Seconds }).Median)
		}
	}
}

// timing prints how long a paced estimate takes, beside the time that its queries take at that pace.
func timing(t *testing.T, nodes, runs int) {
	r := row{network: internet, crawl: crawl.Config{Precision: 0.05, Rate: udp.DefaultRate}}
	r.network.Nodes = nodes
	reports, truth := r.estimates(t, runs)
	worth := func(r crawl.Report) float64 { return float64(r.Size.Contacts) / udp.DefaultRate }
	ratio := spread(reports, func(r crawl.Report) float64 { return r.Seconds / worth(r) })
	fmt.Printf("median %.1f s, for %.1f s worth of queries; ratio %.3f (%.3f to %.3f)\n",
		spread(reports, func(r crawl.Report) float64 { return r.Seconds }).Median, spread(reports, worth).Median, ratio.Median, ratio.Min, ratio.Max)
	fmt.Println("error / bias / half-width / coverage, in %:", summarise(reports, truth))
}

// estimates runs the crawler's own code in memory, on a fake clock.
func (r row) estimates(t *testing.T, runs int) (reports []crawl.Report, truth int) {
	r.network.Seed = rand.Uint64()
	s, err := dht.Network.Simulate(r.network, network.SimOptions{Fakers: r.fakers})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	for range runs {
		synctest.Test(t, func(t *testing.T) {
			r.crawl.RandomSeed, r.crawl.ListenPacket = rand.Uint64(), udptest.Simulate(s, r.loss)
			report, err := crawlHere(r.crawl, liveNodes(s, 3)...)
			if err != nil {
				t.Fatal(err)
			}
			reports = append(reports, report)
		})
	}
	return reports, s.Truth().Nodes()
}

// liveNodes stand for the routers that a crawl starts from.
func liveNodes(s *sim.Simulation, count int) (addrs []netip.AddrPort) {
	for len(addrs) < count {
		if n := s.Node(topology.Node(rand.N(s.Len()))); !n.Dead() {
			addrs = append(addrs, n.Addr())
		}
	}
	return addrs
}

func spread(reports []crawl.Report, of func(crawl.Report) float64) rig.Spread {
	var values []float64
	for _, r := range reports {
		values = append(values, of(r))
	}
	return rig.SpreadOf(values)
}

func summarise(reports []crawl.Report, truth int) string {
	var errs, biases, widths []float64
	covered, unsure := 0, 0
	warned := map[size.Code]int{}
	for _, r := range reports {
		s := r.Size
		for _, w := range s.Warnings {
			warned[w.Code]++
		}
		bias := 100 * float64(s.Nodes-truth) / float64(truth)
		errs, biases = append(errs, math.Abs(bias)), append(biases, bias)
		if s.Basis != size.Estimate && s.Basis != size.Exact {
			unsure++
		}
		if s.High == nil {
			continue
		}
		widths = append(widths, 50*float64(*s.High-s.Low)/float64(s.Nodes))
		if s.Low <= truth && truth <= *s.High {
			covered++
		}
	}
	text := fmt.Sprintf("%.1f / %+.1f / %.1f / %d", rig.SpreadOf(errs).Median, rig.SpreadOf(biases).Median, rig.SpreadOf(widths).Median, 100*covered/len(reports))
	if unsure > 0 {
		text += fmt.Sprintf(" (%d%% rough or a bound)", 100*unsure/len(reports))
	}
	for _, code := range slices.Sorted(maps.Keys(warned)) {
		text += fmt.Sprintf(", %s in %d", code, warned[code])
	}
	return text
}
