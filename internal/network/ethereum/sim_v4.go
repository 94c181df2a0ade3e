package ethereum

import (
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/horizond/horizond/internal/crawl/kademlia"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/ethereum/discv4"
	"github.com/horizond/horizond/internal/network/ethereum/enr"
	"github.com/horizond/horizond/internal/network/ethereum/keys"
	"github.com/horizond/horizond/internal/sim"
)

// v4Simulator answers as geth does: it ignores expired packets, and requests from an address that has not
// sent a pong.
type v4Simulator struct {
	*simulator
	bonded memo[contactKey, *atomic.Bool]
}

func simulateV4(options network.SimOptions) sim.Protocol {
	s := &v4Simulator{simulator: newSimulator(options, v4Roles)}
	s.bonded.compute = func(contactKey) *atomic.Bool { return new(atomic.Bool) }
	return sim.Protocol{UDP: s.answer, TCP: s.serveTCP}
}

func (s *v4Simulator) answer(n sim.Node, from netip.AddrPort, datagram []byte) (replies [][]byte) {
	const life = 20 * time.Second
	request, _, err := discv4.Parse(datagram)
	if err != nil || request.Expiry < uint64(time.Now().Unix()) {
		return nil
	}
	reply := func(p discv4.Packet) {
		p.To, p.ReplyTo = enr.Endpoint{IP: from.Addr(), UDP: from.Port()}, discv4.Hash(datagram)
		p.Seq, p.Expiry = 1, uint64(time.Now().Add(life).Unix())
		replies = append(replies, p.Sign(s.keys.get(n.ID)))
	}
	switch bonded := s.bonded.get(contactKey{n.ID, from}); {
	case request.Kind == discv4.Ping:
		reply(discv4.Packet{Kind: discv4.Pong})
		if !bonded.Load() {
			reply(discv4.Packet{Kind: discv4.Ping, From: roleOf(n, s.roles).endpoint(n)})
		}
	case request.Kind == discv4.Pong:
		bonded.Store(true)
	case !bonded.Load():
	case request.Kind == discv4.ENRRequest:
		reply(discv4.Packet{Kind: discv4.ENRResponse, Record: s.records.get(n).Encoded})
	case request.Kind == discv4.FindNode:
		nodes := s.closest(n, keys.Public(request.Target).ID())
		for chunk := range slices.Chunk(nodes, discv4.MaxNeighbors) {
			reply(discv4.Packet{Kind: discv4.Neighbors, Nodes: chunk})
		}
		if nodes == nil {
			reply(discv4.Packet{Kind: discv4.Neighbors})
		}
	}
	return replies
}

func (s *v4Simulator) closest(n sim.Node, target keys.ID) (nodes []enr.Enode) {
	for _, other := range s.Closest(n, kademlia.PointOf(target[:])) {
		nodes = append(nodes, enr.Enode{Key: s.keys.get(other.ID).Public, Endpoint: roleOf(other, s.roles).endpoint(other)})
	}
	return nodes
}
