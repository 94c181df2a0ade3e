// Package ethereum crawls, estimates, simulates and decodes Ethereum's two discovery networks, discv4 and discv5.
// Many chains share each of them. A node's record names its chain, and one connection to its TCP port its client.
//
// The packages below this one hold the wire formats.
package ethereum

import (
	"maps"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/network"
)

const demoNodes = 2000

var clients = []string{
	"besu", "bor", "erigon", "ethrex", "geth", "nethermind", "reth", // execution
	"grandine", "lighthouse", "lodestar", "nimbus", "optimism", "prysm", "teku", // consensus
}

// V4 is the entry of discv4 in the list of networks.
var V4 = network.Network{
	Name:       "discv4",
	Title:      "Ethereum discv4 (all chains)",
	Clients:    clients,
	ChainNames: chainNames,
	Crawler:    newCrawler(protocol{v4Space, newV4Peer}),
	Simulator:  simulateV4,
	DemoNodes:  demoNodes,
	Graphless:  true,
	SimSeed:    simulatedEnode,
	ParseSeed:  parseV4Seed,
	SeedFile:   &nodesJSON,
	Public:     publicV4,
	SilenceHint: "nodes ignore discv4 packets that seem to have expired, so a wrong clock does this: " +
		"check this machine's date and time",
	Recognise: recognisePacket,
	Decode:    decodeMessages,
}

// V5 is the entry of discv5 in the list of networks.
var V5 = network.Network{
	Name:         "discv5",
	Title:        "Ethereum discv5 (all chains)",
	Clients:      clients,
	ChainNames:   chainNames,
	Crawler:      newCrawler(protocol{v5Space, newV5Peer}),
	Simulator:    simulateV5,
	DemoNodes:    demoNodes,
	Graphless:    true,
	SimSeed:      simulatedRecord,
	ParseSeed:    parseSeed,
	SeedFile:     &nodesJSON,
	Public:       publicV5,
	Recognise:    recogniseRecord,
	Decode:       decodeMessages,
	DecodeTraits: decode.Traits{FromText: recordsInText},
}

type crawler struct{ kademlia.Protocol }

func newCrawler(p protocol) crawler {
	return crawler{kademlia.Protocol{Opener: crawl.OpenFunc(p.open)}}
}

// Assess adds the chains' names, and how many of the answering nodes named no chain or no client.
func (c crawler) Assess(r *crawl.Report, totals crawl.Totals) {
	c.Protocol.Assess(r, totals)
	r.ChainNames = maps.Clone(chainNames)
	maps.DeleteFunc(r.ChainNames, func(chain, _ string) bool { return r.Chains[chain] == 0 })
	addCount := func(tag, label, note string) {
		if count := totals.Tags[tag]; count > 0 {
			r.AddFigures(crawl.Figure{Name: tag, Value: float64(count), Label: label, Note: note})
		}
	}
	addCount(noChainTag, "no chain", "gave no record, or one that names none")
	for _, reason := range noClientReasons {
		addCount(noClientTag+reason.name, "no client", reason.text)
	}
}
