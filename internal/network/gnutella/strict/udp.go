package strict

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/network/gnutella/udpcrawl"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/wire"
)

const gtkUDPPingEvery = time.Minute

// ServeUDP is the UDP half of a [sim.Protocol].
func (s *Server) ServeUDP(simNode sim.Node, from netip.AddrPort, packet []byte) [][]byte {
	f, err := wire.NextFrame(packet)
	if err != nil || len(f) != len(packet) {
		return nil
	}
	n := s.node(simNode, from)
	switch {
	case f.Type() == wire.TypePing:
		return n.answerUDPPing(f)
	case f.Type().IsVendor():
		return n.answerUDPCrawl(f)
	}
	return nil
}

// answerUDPPing adds some cached addresses if the ping asks for them with SCP.
func (n node) answerUDPPing(ping wire.Frame) [][]byte {
	if n.client == gtk && !withCaller(n, func(c *caller, now time.Time) bool { return c.udpPings.allow(now, gtkUDPPingEvery) }) {
		n.offended(udpPingedTooOften)
		return nil
	}
	pong := n.server.population.Pong(n.Node)
	block, _ := wire.ParseGGEP(ping.Payload())
	if _, asked := block.Find("SCP"); asked {
		var packed []byte
		for other := range n.cache(maxCachedHops) {
			packed = binary.LittleEndian.AppendUint16(append(packed, other.Addr().Addr().AsSlice()...), other.Addr().Port())
		}
		pong.GGEP = wire.AppendGGEP(nil, wire.GGEPField{ID: "IPP", Data: packed})
	}
	return [][]byte{wire.AppendPong(nil, ping.GUID(), 1, 0, pong)}
}

func (n node) answerUDPCrawl(f wire.Frame) [][]byte {
	kind, body, err := wire.ParseVendor(f)
	if err != nil || kind != udpcrawl.TypePing {
		return nil
	}
	ping, err := udpcrawl.ParsePing(body)
	if err != nil {
		return nil
	}
	if !withCaller(n, func(c *caller, now time.Time) bool { return c.udpCrawls.allow(now, n.client.udpCrawlEvery) }) {
		n.offended(udpCrawledTooOften)
		return nil
	}
	ultrapeers, leaves := n.crawlable(ping)
	if n.client == gtk && len(ultrapeers)+len(leaves) == 0 {
		return nil
	}
	pong := udpcrawl.Pong{Flags: ping.Flags & 0x7f, Ultrapeers: entries(ultrapeers), Leaves: entries(leaves)}
	packAgents := udpcrawl.PackAgentsGzip
	if n.client == gtk {
		pong.Flags &= udpcrawl.Minutes | udpcrawl.CrawlableOnly | udpcrawl.Agents
		packAgents = udpcrawl.PackAgentsZlib
	}
	if pong.Flags&udpcrawl.Agents != 0 {
		var agents []string
		for _, other := range slices.Concat(ultrapeers, leaves, []sim.Node{n.Node}) {
			agents = append(agents, n.server.population.Agent(other))
		}
		pong.PackedAgents = packAgents(agents)
	}
	return [][]byte{udpcrawl.AppendPong(nil, f.GUID(), pong)}
}

// crawlable returns the neighbours that answer ping. Classic nodes neither know
// LIME/5 nor are "good" ultrapeers, so WireShare lists only their leaves.
func (n node) crawlable(ping udpcrawl.Ping) (ultrapeers, leaves []sim.Node) {
	ultrapeers, leaves = n.neighbours()
	isClassic := func(other sim.Node) bool { return !n.server.population.IsStrict(other) }
	onlyCrawlable := ping.Flags&udpcrawl.CrawlableOnly != 0
	if onlyCrawlable || n.client == wireShare {
		ultrapeers = slices.DeleteFunc(ultrapeers, isClassic)
	}
	if onlyCrawlable && n.client == gtk {
		leaves = slices.DeleteFunc(leaves, isClassic)
	}
	return pick(ultrapeers, int(ping.Ultrapeers)), pick(leaves, int(ping.Leaves))
}

func entries(nodes []sim.Node) []udpcrawl.Neighbour {
	list := make([]udpcrawl.Neighbour, len(nodes))
	for i, other := range nodes {
		list[i] = udpcrawl.Neighbour{Addr: other.Addr(), Minutes: uint16(600 * other.Chance("minutes")), Language: [2]byte{'e', 'n'}}
	}
	return list
}
