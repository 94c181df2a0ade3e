package dht

import (
	"math"
	"net/netip"
	"strconv"

	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
)

// simVersions are the values of "v" that simulated nodes send, if any.
var simVersions = [...]string{"LT\x02\x08", "LT\x02\x08", "LT\x02\x0b", "LT\x01\x2f", "UT\xb7\x58", "UT\xb7\x58", "lt\x0d\x80", ""}

// simulator answers ping and find_node.
//
// A faker is in the tables under its true ID, and gives that to a ping. To a
// find_node it answers under an ID beside the target, and names other fakers
// under such IDs.
type simulator struct {
	tables     *kademlia.Tables
	nodes      int
	seed       uint64
	fakerShare float64
	fakers     []topology.Node
}

func newSimulator(options network.SimOptions) sim.Protocol {
	s := &simulator{
		tables: kademlia.NewTables(options.Nodes, options.Seed, bucketSize, nil),
		nodes:  options.Nodes, seed: kademlia.Mix(options.Seed), fakerShare: options.Fakers,
	}
	for place := range topology.Node(options.Nodes) {
		if s.fakesAt(place) {
			s.fakers = append(s.fakers, place)
		}
	}
	return sim.Protocol{UDP: s.answer, Fake: s.fakes}
}

func (s *simulator) fakes(node sim.Node) bool { return s.fakesAt(node.Place()) }

func (s *simulator) fakesAt(place topology.Node) bool {
	return place != 0 && float64(kademlia.Mix(^s.seed+uint64(place))) < s.fakerShare*(1<<64)
}

func (s *simulator) id(node sim.Node) nodeID {
	return makeID(s.tables.Point(node), kademlia.Mix(s.seed+uint64(node.ID)))
}

// fakeID is about as near to target as the nearest true ID, so that only a ping gives it away.
func (s *simulator) fakeID(node sim.Node, target nodeID) nodeID {
	noise := kademlia.Mix(uint64(target.point()) + uint64(node.ID))
	return makeID(target.point()^kademlia.Point(noise%(math.MaxUint64/uint64(s.nodes))), noise)
}

func (s *simulator) answer(node sim.Node, from netip.AddrPort, packet []byte) [][]byte {
	m, err := parseMessage(packet)
	if err != nil || string(m.kind) != "q" {
		return nil
	}
	out := appendString(append(make([]byte, 0, 320), "d2:ip"...), appendAddr(make([]byte, 0, addrSize6), from))
	kind := "r"
	switch method := string(m.method); {
	case method != "ping" && method != "find_node":
		out, kind = []byte("d1:eli204e14:Method Unknowne"), "e"
	case len(m.id) != idSize || method == "find_node" && len(m.target) != idSize:
		out, kind = []byte("d1:eli203e14:Protocol Errore"), "e"
	case node.Busy():
		out, kind = []byte("d1:eli202e12:Server Errore"), "e"
	case method == "ping":
		out = append(appendOwnID(out, s.id(node)), 'e')
	case s.fakes(node):
		out = s.appendFakes(out, node, nodeID(m.target))
	default:
		out = appendNodes(out, node, s.tables.Closest(node, nodeID(m.target).point()), s.id)
	}
	out = appendString(append(out, "1:t"...), m.transaction)
	if version := simVersions[kademlia.Mix(uint64(node.ID))%uint64(len(simVersions))]; version != "" {
		out = appendString(append(out, "1:v"...), []byte(version))
	}
	return [][]byte{append(append(append(out, "1:y1:"...), kind...), 'e')}
}

func (s *simulator) appendFakes(out []byte, node sim.Node, target nodeID) []byte {
	accomplices := make([]sim.Node, min(bucketSize, len(s.fakers)))
	first := int(kademlia.Mix(uint64(node.ID)) % uint64(len(s.fakers)))
	for i := range accomplices {
		accomplices[i] = node.Simulation().Occupant(s.fakers[(first+i)%len(s.fakers)])
	}
	return appendNodes(out, node, accomplices, func(faker sim.Node) nodeID { return s.fakeID(faker, target) })
}

// appendOwnID opens the values of a reply.
func appendOwnID(out []byte, id nodeID) []byte {
	return append(append(out, "1:rd2:id20:"...), id[:]...)
}

// appendNodes appends the values of a reply to find_node.
func appendNodes(out []byte, self sim.Node, nodes []sim.Node, idOf func(sim.Node) nodeID) []byte {
	out = append(appendOwnID(out, idOf(self)), "5:nodes"...)
	out = append(strconv.AppendInt(out, int64(len(nodes)*(idSize+addrSize4)), 10), ':')
	for _, node := range nodes {
		id := idOf(node)
		out = appendAddr(append(out, id[:]...), node.Addr())
	}
	return append(out, 'e')
}
