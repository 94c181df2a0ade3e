package main

import (
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/skycoin"
)

func init() {
	networkKinds["skycoin"] = networkKind{
		port:      skycoin.DefaultPort,
		crawler:   func() crawl.Network { return skycoin.Network{} },
		simulator: func(c *simCmd) sim.Protocol { return skycoin.Simulator(c.Modern) },
	}
}
