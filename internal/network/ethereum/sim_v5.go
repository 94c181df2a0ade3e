package ethereum

import (
	"net/netip"
	"slices"
	"strings"
	"sync"

	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/ethereum/discv5"
	"github.com/horizond/horizond/internal/sim"
)

// recordsPerPacket simulated records, of up to 170 bytes, fit in one packet.
const recordsPerPacket = 6

// v5Simulator answers FINDNODE.
type v5Simulator struct {
	*simulator
	links memo[contactKey, *v5Link]
}

type v5Link struct {
	sync.Mutex
	challenge []byte // nil once it has been answered
	session   *discv5.Session
}

func simulateV5(options network.SimOptions) sim.Protocol {
	s := &v5Simulator{simulator: newSimulator(options, v5Roles)}
	s.links.compute = func(contactKey) *v5Link { return new(v5Link) }
	return sim.Protocol{UDP: s.answer, TCP: s.serveTCP}
}

func (s *v5Simulator) answer(n sim.Node, from netip.AddrPort, datagram []byte) (replies [][]byte) {
	key := s.keys.get(n.ID)
	packet, err := discv5.Parse(key.ID, datagram)
	if err != nil {
		return nil
	}
	l := s.links.get(contactKey{n.ID, from})
	l.Lock()
	defer l.Unlock()
	if packet.Flag == discv5.Handshake && l.challenge != nil {
		if session, err := discv5.Accept(key, l.challenge, packet); err == nil {
			l.session, l.challenge = &session, nil
		}
	}
	if l.session != nil {
		if request, err := l.session.Open(packet); err == nil {
			return s.answerRequest(n, l.session, request)
		}
	}
	if packet.Flag != discv5.Ordinary {
		return nil
	}
	var whoAreYou []byte
	whoAreYou, l.challenge = discv5.Challenge(packet)
	return [][]byte{whoAreYou}
}

func (s *v5Simulator) answerRequest(n sim.Node, session *discv5.Session, request discv5.Message) (replies [][]byte) {
	if request.Kind != discv5.FindNode {
		return nil
	}
	if strings.HasPrefix(roleOf(n, s.roles).agent, "Lighthouse") { // the others keep to the order of the request
		slices.Sort(request.Distances)
	}
	var nodes []sim.Node
	for _, distance := range request.Distances {
		if depth := farthest - distance; distance == 0 {
			nodes = append(nodes, n)
		} else if depth >= 0 && depth < 64 && len(nodes) < bucketSize {
			nodes = append(nodes, s.Bucket(n, depth)...)
		}
	}
	nodes = nodes[:min(len(nodes), bucketSize)]
	total := max((len(nodes)+recordsPerPacket-1)/recordsPerPacket, 1)
	for i := range total {
		reply := discv5.Message{Kind: discv5.Nodes, RequestID: request.RequestID, Total: total}
		for _, other := range nodes[i*recordsPerPacket : min((i+1)*recordsPerPacket, len(nodes))] {
			reply.Records = append(reply.Records, s.records.get(other).Encoded)
		}
		datagram, _ := session.Seal(reply)
		replies = append(replies, datagram)
	}
	return replies
}
