package main

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/sys/usage"
)

// scenarioFlags make a simulated network hard to count. The parameters are
// pointers, so that one given without its scenario can be refused.
type scenarioFlags struct {
	Scenario      string         `enum:",clusters,cut-lists,stale-caches,sybil,churn" default:"" placeholder:"NAME" group:"Scenarios" help:"Make the network hard to count: clusters, cut-lists, stale-caches, sybil or churn."`
	Clusters      *int           `placeholder:"N" group:"Scenarios" help:"clusters: their number (default: 5)."`
	Between       *float64       `placeholder:"SHARE" group:"Scenarios" help:"clusters: share of the edges that join two of them (default: 0.01)."`
	ListLength    *int           `placeholder:"N" group:"Scenarios" help:"cut-lists: most neighbours that a node lists (default: 10)."`
	CacheLength   *int           `placeholder:"N" group:"Scenarios" help:"stale-caches: addresses that a node lists in place of its neighbours (default: 30)."`
	Stale         *float64       `placeholder:"SHARE" group:"Scenarios" help:"stale-caches: share of all addresses at which no node is left (default: 0.6)."`
	Fame          *float64       `placeholder:"SIGMA" group:"Scenarios" help:"stale-caches: lognormal spread of how often addresses are cached; 0 is even (default: 1)."`
	SybilPorts    *int           `placeholder:"N" group:"Scenarios" help:"sybil: ports on which one party answers (default: 5000)."`
	SybilIPs      *int           `name:"sybil-ips" placeholder:"N" group:"Scenarios" help:"sybil: its IP addresses (default: 3)."`
	SessionMedian *time.Duration `placeholder:"DURATION" group:"Scenarios" help:"churn: median time for which a node stays (default: 1m)."`
	SessionShape  *float64       `placeholder:"K" group:"Scenarios" help:"churn: Weibull shape of that time; 1 is exponential (default: 0.5)."`
	Return        *float64       `placeholder:"SHARE" group:"Scenarios" help:"churn: share of arrivals that are nodes coming back (default: 0)."`
}

// parameter is one flag of a scenario, and what it must be.
type parameter struct {
	scenario, flag string
	given, valid   bool
	rule           string
}

func bounded[T int | float64 | time.Duration](scenario, flag string, value *T, least, most T, rule string) parameter {
	return parameter{scenario, flag, value != nil, value == nil || *value >= least && *value <= most, rule}
}

func (f scenarioFlags) validateScenario() error {
	for _, p := range []parameter{
		bounded("clusters", "clusters", f.Clusters, 2, 10_000, "from 2 to 10,000"),
		bounded("clusters", "between", f.Between, 0, 0.9, "a share from 0 to 0.9"),
		bounded("cut-lists", "list-length", f.ListLength, 0, sim.MaxNodes, "a number of nodes"),
		bounded("stale-caches", "cache-length", f.CacheLength, 1, 5000, "from 1 to 5,000"),
		bounded("stale-caches", "stale", f.Stale, 0, 0.99, "a share from 0 to 0.99"),
		bounded("stale-caches", "fame", f.Fame, 0, 5, "from 0 to 5"),
		bounded("sybil", "sybil-ports", f.SybilPorts, 1, 1_000_000, "from 1 to 1,000,000"),
		bounded("sybil", "sybil-ips", f.SybilIPs, 1, valueOr(f.SybilPorts, 5000), "from 1 to --sybil-ports"),
		bounded("churn", "session-median", f.SessionMedian, 10*time.Millisecond, 8760*time.Hour, "from 10ms to 8760h"),
		bounded("churn", "session-shape", f.SessionShape, sim.MinChurnShape, 100, "from 0.2 to 100"),
		bounded("churn", "return", f.Return, 0, 1, "a share from 0 to 1"),
	} {
		if p.given && p.scenario != f.Scenario {
			return usage.Errorf("--%s needs --scenario %s", p.flag, p.scenario)
		}
		if !p.valid {
			return usage.Errorf("--%s must be %s", p.flag, p.rule)
		}
	}
	return nil
}

func valueOr[T any](given *T, fallback T) T {
	if given == nil {
		return fallback
	}
	return *given
}

// scenario is nil for a plain network, and for clusters, which lie in the graph.
func (f scenarioFlags) scenario() sim.Scenario {
	switch f.Scenario {
	case "cut-lists":
		return sim.CutLists{Length: valueOr(f.ListLength, 10)}
	case "stale-caches":
		return sim.StaleCaches{Length: valueOr(f.CacheLength, 30), Stale: valueOr(f.Stale, 0.6), Fame: valueOr(f.Fame, 1)}
	case "sybil":
		ports := valueOr(f.SybilPorts, 5000)
		return sim.Sybil{Ports: ports, IPs: valueOr(f.SybilIPs, min(3, ports))}
	case "churn":
		return sim.Churn{Median: valueOr(f.SessionMedian, time.Minute), Shape: valueOr(f.SessionShape, 0.5), Return: valueOr(f.Return, 0)}
	}
	return nil
}

func (c *simCmd) validateFamily() error {
	switch {
	case c.Family != "" && topology.Families[c.Family] == nil:
		return usage.Errorf("--family must be one of %s", strings.Join(slices.Sorted(maps.Keys(topology.Families)), ", "))
	case c.Family != "" && (c.TwoTier || c.Topology != ""):
		return usage.Errorf("--family cannot go with --two-tier or --topology")
	case c.Scenario == "clusters" && c.Topology != "":
		return usage.Errorf("--scenario clusters generates a network, so it cannot go with --topology")
	}
	return nil
}

func (c *simCmd) generator() topology.Generator {
	generate := topology.HeavyTailed
	if c.TwoTier {
		generate = topology.TwoTier
	} else if c.Family != "" {
		generate = topology.Families[c.Family]
	} else if own := c.network().Generate; own != nil {
		generate = own
	}
	if c.Scenario == "clusters" {
		return topology.Clusters(generate, valueOr(c.Clusters, 5), valueOr(c.Between, 0.01))
	}
	return generate
}
