package skycoin

import (
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/sim"
)

// Network is Skycoin's entry in the list of networks.
var Network = network.Network{
	Name:       "skycoin",
	Title:      "Skycoin",
	Port:       DefaultPort,
	Clients:    []string{"horizond", "skycoin"},
	Crawler:    Crawler{},
	Simulator:  func(o network.SimOptions) sim.Protocol { return Simulator(o.Modern) },
	Recognise:  recognise,
	Decode:     decodeMessages,
	NewService: func() network.Service { return new(service) },
}
