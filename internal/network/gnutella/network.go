// Package gnutella crawls, simulates and decodes Gnutella. The server that takes
// part in it is package engine.
package gnutella

import (
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/gnutella/hostcache"
	"github.com/horizond/horizond/internal/sim"
)

// DefaultPort is where Gnutella nodes listen.
const DefaultPort = 6346

// Network is Gnutella's entry in the list of networks.
var Network = network.Network{
	Name:        "gnutella",
	Title:       "Gnutella",
	Port:        DefaultPort,
	Clients:     []string{"bearshare", "frostwire", "gtk-gnutella", "horizond", "limewire", "phex", "shareaza", "wireshare"},
	ListsLinks:  true,
	Crawler:     Crawler{},
	Simulator:   simulator,
	SeedSchemes: hostcache.Schemes,
	Recognise:   recognise,
	Decode:      decodeMessages,
}

func simulator(o network.SimOptions) sim.Protocol {
	if o.Strict {
		return StrictSimulator(o.Modern)
	}
	return Simulator(o.Modern)
}
