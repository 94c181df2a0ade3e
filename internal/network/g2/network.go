// Package g2 is Gnutella2, the network of Shareaza and Envy. Its hubs tell
// their neighbours and leaves to anyone who asks over UDP.
//
// A message is a tree of packets (packet.go). It travels deflated and cut into
// datagrams (datagram.go), which the receiver acknowledges and joins (join.go).
package g2

import (
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/gnutella/hostcache"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
)

const defaultPort = 6346

// Network is Gnutella2's entry in the list of networks.
var Network = network.Network{
	Name:       "g2",
	Title:      "Gnutella2",
	Port:       defaultPort,
	Clients:    []string{"envy", "gtk-gnutella", "peerproject", "quazaa", "shareaza", "sharelin"},
	ListsLinks: true,
	Crawler:    crawl.OpenFunc(openSession),
	Simulator:  func(network.SimOptions) sim.Protocol { return newSimulator() },
	Generate:   topology.TwoTier,
	SeedSchemes: map[string]network.SeedSource{
		"http": hostcache.Web("gnutella2"), "https": hostcache.Web("gnutella2"), "uhc": hostcache.AskUDP,
		"ukhl": askHubCache, "g2": askByHandshake,
	},
	Recognise:    recognise,
	Decode:       decodeMessages,
	DecodeTraits: decode.Traits{ContentType: "application/x-gnutella2", SpansDatagrams: true},
}
