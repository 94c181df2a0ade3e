package uftt

import (
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/sim"
)

// Network is UFTT's entry in the list of networks.
var Network = network.Network{
	Name:       "uftt",
	Title:      "UFTT",
	Port:       DefaultPort,
	Crawler:    Crawler{},
	Simulator:  func(network.SimOptions) sim.Protocol { return Simulator() },
	Recognise:  recognise,
	Decode:     decodeMessages,
	Broadcast:  findOnLANs,
	NewService: func() network.Service { return new(service) },
}
