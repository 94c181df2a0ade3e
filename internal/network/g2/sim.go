package g2

import (
	"encoding/binary"
	"math"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"time"

	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/wire"
)

const (
	maxSuggestedHubs = 15
	handshakeTimeout = 10 * time.Second
)

// simulator answers as Envy does, but never resends, which makes lost
// datagrams harder on a crawl than they really are.
type simulator struct{ sequence atomic.Uint32 }

func newSimulator() sim.Protocol {
	return sim.Protocol{UDP: new(simulator).answer, TCP: suggestHubs}
}

func vendorOf(node sim.Node) (code, agent string) {
	if node.Chance("vendor") < 0.8 {
		return "RAZA", "Shareaza 2.7 (simulated)"
	}
	return "ENVY", "Envy 4.0 (simulated)"
}

// answer reads requests of one part only, which all real ones are.
func (s *simulator) answer(node sim.Node, from netip.AddrPort, datagram []byte) (replies [][]byte) {
	h, ok := parseHeader(datagram)
	if !ok || h.count != 1 {
		return nil
	}
	if ack := h.ack(); ack != nil {
		replies = append(replies, ack)
	}
	message, _, _ := new(joiner).add(h, datagram[headerSize:]) // a bad one is empty
	switch request, _, _ := parseRoot(message); {
	case request.name == crawlRequest && request.hasChildren:
		message = answerCrawl(node, request)
	case request.name == hubsRequest:
		message = answerKnownHubs(node, from)
	default:
		return replies
	}
	return append(replies, replyDatagrams(uint16(s.sequence.Add(1)), message)...)
}

func answerCrawl(node sim.Node, request packet) []byte {
	wants := map[string]bool{}
	_, _ = request.open(func(child packet) error { // what comes before a fault counts
		wants[child.name] = true
		return nil
	})
	own := append(addressOf(node), statusOf(node)...)
	if wants[wantAgent] {
		code, agent := vendorOf(node)
		own = appendPacket(appendPacket(own, vendorCode, nil, []byte(code)), agentName, nil, []byte(agent))
	}
	role := roleHub
	if node.IsLeaf() {
		role = roleLeaf
	}
	entries := appendPacket(nil, self, append(own, empty(role)...), nil)
	for other := range node.Neighbours() {
		if !other.IsLeaf() {
			entries = appendPacket(entries, neighbourHub, append(addressOf(other), statusOf(other)...), nil)
		} else if wants[wantLeaves] {
			entries = appendPacket(entries, neighbourLeaf, addressOf(other), nil)
		}
	}
	return appendPacket(nil, crawlAnswer, entries, nil)
}

func answerKnownHubs(node sim.Node, from netip.AddrPort) []byte {
	var entries []byte
	for other := range node.Neighbours() {
		if !other.IsLeaf() {
			entries = appendPacket(entries, neighbourHub, statusOf(other), appendAddr(nil, other.Addr()))
		}
	}
	entries = appendPacket(entries, timestamp, nil, binary.LittleEndian.AppendUint32(nil, uint32(node.Clock().Now().Unix())))
	entries = appendPacket(entries, yourIP, nil, from.Addr().Unmap().AsSlice())
	return appendPacket(nil, hubsAnswer, entries, nil)
}

func addressOf(node sim.Node) []byte {
	return appendPacket(nil, nodeAddress, nil, appendAddr(nil, node.Addr()))
}

func statusOf(node sim.Node) []byte {
	leaves := 0
	for other := range node.Neighbours() {
		if other.IsLeaf() {
			leaves++
		}
	}
	return appendPacket(nil, hubStatus, nil, binary.LittleEndian.AppendUint16(nil, uint16(min(leaves, math.MaxUint16))))
}

// suggestHubs refuses every link, since simulated nodes have none, and names other hubs.
func suggestHubs(node sim.Node, conn net.Conn) {
	_ = conn.SetDeadline(time.Now().Add(handshakeTimeout))
	request, err := handshake.ReadRequest(conn)
	if err != nil {
		return
	}
	_, agent := vendorOf(node)
	reply := wire.Handshake{Line: wire.StatusLine(503, "Wrong Protocol"), Fields: []wire.HeaderField{{Name: "User-Agent", Value: agent}}}
	if request.HasToken("Accept", contentType) {
		isHub := "True"
		if node.IsLeaf() {
			isHub = "False"
		}
		reply.Line = wire.StatusLine(503, "Maximum connections reached")
		reply.Fields = append(reply.Fields,
			wire.HeaderField{Name: "Content-Type", Value: contentType},
			wire.HeaderField{Name: "X-Hub", Value: isHub},
			wire.HeaderField{Name: tryHubs, Value: hubsWithDates(node)})
	}
	_, _ = conn.Write(wire.AppendHandshake(nil, reply))
}

func hubsWithDates(node sim.Node) string {
	var hubs []string
	seen := node.Clock().Now().UTC().Format(" 2006-01-02T15:04Z")
	for other := range node.Neighbours() {
		if !other.IsLeaf() && len(hubs) < maxSuggestedHubs {
			hubs = append(hubs, other.Addr().String()+seen)
		}
	}
	return strings.Join(hubs, ",")
}
