// Package dht crawls, estimates, simulates and decodes BitTorrent's Mainline DHT
// (BEP 5, 32, 42 and 43). It stores and announces nothing, and never asks about torrents.
package dht

import (
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/network"
)

// Network is the DHT's entry in the list of networks.
var Network = network.Network{
	Name:      "dht",
	Title:     "Mainline DHT",
	Port:      6881,
	Clients:   []string{"getright", "libtorrent", "moopolice", "utorrent"},
	Crawler:   crawler{kademlia.Protocol{Opener: crawl.OpenFunc(newSession)}},
	Simulator: newSimulator,
	Graphless: true,
	// libtorrent's default and the two that its manual suggests, in settings_pack at commit 069017e3 of August 2026.
	Public:    []string{"dht.libtorrent.org:25401", "dht.transmissionbt.com:6881", "router.bt.ouinet.work:6881"},
	SeedFile:  &seedFile,
	Recognise: recognise,
	Decode:    decodeMessages,
}
