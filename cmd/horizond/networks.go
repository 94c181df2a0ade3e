package main

import (
	"maps"
	"slices"
	"strings"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/skycoin"
	"github.com/horizond/horizond/internal/uftt"
)

// networkKind is what `crawl` and `sim` need of a protocol.
type networkKind struct {
	port      uint16 // of a seed that names none
	crawler   func() crawl.Network
	simulator func(*simCmd) sim.Protocol
}

// networkKinds holds the values of --network.
var networkKinds = map[string]networkKind{
	"gnutella": {
		port:      gnutellaPort,
		crawler:   func() crawl.Network { return crawl.Gnutella{} },
		simulator: func(c *simCmd) sim.Protocol { return sim.Gnutella(c.Modern) },
	},
	"skycoin": {
		port:      skycoin.DefaultPort,
		crawler:   func() crawl.Network { return skycoin.Network{} },
		simulator: func(c *simCmd) sim.Protocol { return skycoin.Simulator(c.Modern) },
	},
	"uftt": {
		port:      uftt.DefaultPort,
		crawler:   func() crawl.Network { return uftt.Network{} },
		simulator: func(*simCmd) sim.Protocol { return uftt.Simulator() },
	},
}

// networkFlag is embedded by `crawl` and `sim`.
type networkFlag struct {
	Network string `default:"gnutella" placeholder:"NAME" help:"Protocol: gnutella (default), skycoin or uftt."`
}

func (f networkFlag) kind() (networkKind, error) {
	kind, known := networkKinds[f.Network]
	if !known {
		return kind, usagef("--network: %q is not one of %s", f.Network, strings.Join(slices.Sorted(maps.Keys(networkKinds)), ", "))
	}
	return kind, nil
}
