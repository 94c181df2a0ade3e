package skycoin

import (
	"github.com/horizond/horizond/internal/network"
)

// Network is Skycoin's entry in the list of networks.
var Network = network.Network{
	Name:       "skycoin",
	Title:      "Skycoin",
	Port:       DefaultPort,
	Clients:    []string{"horizond", "skycoin"},
	Crawler:    Crawler{},
	Simulator:  Simulator,
	Recognise:  recognise,
	Decode:     decodeMessages,
	NewService: func() network.Service { return new(service) },
}
