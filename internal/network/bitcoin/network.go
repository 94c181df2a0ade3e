// Package bitcoin crawls, simulates and decodes Bitcoin, and the chains that share its protocol. It speaks the
// unencrypted transport, announces no address, and asks for no block or transaction.
package bitcoin

import (
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/sim"
)

// Network is the main chain's entry in the list of networks.
var Network = chains[0].network()

func (c chain) network() network.Network {
	n := network.Network{
		Name:      "bitcoin",
		Title:     "Bitcoin",
		Port:      c.port,
		Public:    c.dnsSeeds,
		Clients:   []string{"bcoin", "btcd", "knots", "satoshi"},
		Crawler:   crawler{c.magic},
		Simulator: func(network.SimOptions) sim.Protocol { return sim.Protocol{TCP: c.magic.simulate} },
		Scenario:  addressBooks,
		Variant:   variant,
		SeedKey:   seedKey,
		Recognise: c.magic.recognise,
		Decode:    decodeMessages,
	}
	if c.name != chains[0].name {
		n.Name, n.Title = n.Name+":"+c.name, n.Title+" "+c.name
	}
	return n
}

func variant(name string) (network.Network, error) {
	c, err := parseChain(name)
	return c.network(), err
}
