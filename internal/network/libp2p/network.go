// Package libp2p crawls, estimates and simulates the Kademlia networks that are built on libp2p, such as IPFS. It
// asks only for routing tables: it stores nothing, and never asks about content.
package libp2p

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/sim"
)

// Network is IPFS's entry in the list of networks. The others are its variants.
var Network = func() network.Network {
	n := knownDHTs[0].network()
	n.ShortName, n.Variant = knownDHTs[0].name, variant
	return n
}()

// dht is one network. All differ only in the protocol ID under which their peers answer.
type dht struct {
	name, title string
	// protocols are its IDs, the newest first.
	protocols []string
	// clients are how the agents of its known clients start, in lower case.
	clients []string
	// bootstrap holds the seeds that its project publishes.
	bootstrap []string
}

func (d dht) network() network.Network {
	open := func(cfg crawl.Config) crawl.Session { return newSession(cfg, d.protocols) }
	return network.Network{
		Name:      "libp2p:" + d.name,
		Title:     d.title,
		Clients:   d.clients,
		Crawler:   kademlia.Protocol{Opener: crawl.OpenFunc(open)},
		Simulator: func(options network.SimOptions) sim.Protocol { return newSimulator(options, d) },
		Graphless: true,
		// A request of a sample costs a handshake, as a whole visit does, and these networks are small.
		WatchedInFull: true,
		ParseSeed:     systemResolver.parseSeed,
		Public:        d.bootstrap,
		SimSeed:       simSeed,
		Recognise:     recognise,
		Decode:        decodeMessages,
	}
}

// A protocol ID becomes part of the network's name, which is shown in files, labels and routes.
var validProtocol = regexp.MustCompile(`^(/[A-Za-z0-9][A-Za-z0-9._+-]*)+$`)

const maxProtocolLength = 120

// variant returns the network that has a name or a protocol ID.
func variant(text string) (network.Network, error) {
	var names []string
	for _, d := range knownDHTs {
		if d.name == text || slices.Contains(d.protocols, text) {
			return d.network(), nil
		}
		names = append(names, d.name)
	}
	if !strings.HasPrefix(text, "/") {
		return network.Network{}, fmt.Errorf("give %s, or a protocol ID such as /ipfs/lan/kad/1.0.0", strings.Join(names, ", "))
	}
	if !validProtocol.MatchString(text) || len(text) > maxProtocolLength {
		return network.Network{}, errors.New("a protocol ID is a path of letters, digits and ._+-, of at most 120 characters")
	}
	return dht{name: text, title: "libp2p " + text, protocols: []string{text}, clients: knownDHTs[0].clients}.network(), nil
}
