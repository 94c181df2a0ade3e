// Package network says what horizond needs of a peer-to-peer network. Each
// folder below it is one network, and package all lists them.
package network

import (
	"context"
	"iter"
	"net/netip"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
)

// Network is one network's protocol, as the commands use it.
type Network struct {
	// Name is the value of --network, and the label in files and metrics.
	Name string
	// ShortName, if set, is another value of --network that stands for Name.
	ShortName string
	// Title is the name in text for people.
	Title string
	// Port is that of a seed that names none.
	Port uint16
	// Clients are how the agents of known clients start, in lower case. Metrics
	// count all others as one.
	Clients []string
	// ChainNames is set if several chains share the network. It names the known ones for people.
	ChainNames map[string]string
	// SilenceHint, if set, is a cause peculiar to this network of a crawl in which nobody answers.
	SilenceHint string

	// ListsLinks is set if a node lists those that it is connected to, and not a routing table or a cache.
	ListsLinks bool

	Crawler   crawl.Protocol
	Simulator func(SimOptions) sim.Protocol
	// WatchedInFull is set if `serve` crawls in full by default, although the network can be sampled.
	WatchedInFull bool
	// Generate makes the graph of a simulation that is given none. Nil is a flat one.
	Generate func(nodes int, seed uint64) *topology.Graph
	// Scenario, if set, is that of a simulation that is given neither a scenario nor a graph.
	Scenario func(nodes int) sim.Scenario
	// DemoNodes, if set, bounds the default size of a demo, for a network whose visits take much processor time.
	DemoNodes int
	// Graphless is set if simulated nodes work out their own neighbours.
	Graphless bool

	// Variant returns the network that NAME:variant stands for, with its own Name. It is nil without variants.
	Variant func(variant string) (Network, error)

	// Public are the bootstrap nodes that the network's own project publishes, as values of --seed.
	Public []string
	// ParseSeed, if set, reads a value of --seed or a line of a list, in place of host:port.
	ParseSeed seeds.Parser
	// SeedKey, if set, lets seeds be names in overlay networks, such as onions, and is applied to every seed.
	SeedKey seeds.KeyCheck
	// SimSeed, if set, returns the text that ParseSeed reads as a simulated node.
	SimSeed func(sim.Node) string
	// SeedFile is nil if the network has no file format of its own.
	SeedFile *seeds.FileFormat
	// SeedSchemes adds or replaces URL schemes of seeds, named in lower case.
	SeedSchemes map[string]SeedSource

	// Recognise and Decode are the functions of a [decode.Protocol].
	Recognise func(stream []byte) decode.Match
	Decode    func(part decode.Part, stream []byte) iter.Seq[decode.Message]
	// DecodeTraits are empty for most networks.
	DecodeTraits decode.Traits

	// Broadcast finds nodes on the local networks. It is nil without such discovery.
	Broadcast func(context.Context) ([]netip.AddrPort, error)
	// NewService is nil if `serve` has no flags for this network.
	NewService func() Service
}

// SimOptions say how simulated nodes behave. A network ignores those that mean
// nothing in its protocol.
type SimOptions struct {
	// Modern is the share of nodes that behave like today's clients.
	Modern float64
	// Strict makes those nodes enforce the rules of real clients, and report
	// each breach with [sim.Node.Offended].
	Strict bool
	// Fakers is the share of nodes that lie about who they and their neighbours are.
	Fakers float64

	// Nodes and Seed are the simulation's. [Network.Simulate] sets them.
	Nodes int
	Seed  uint64
}

// Decoder returns the network as package decode sees it.
func (n Network) Decoder() decode.Protocol {
	return decode.Protocol{Network: n.Name, Recognise: n.Recognise, Messages: n.Decode, Traits: n.DecodeTraits}
}
