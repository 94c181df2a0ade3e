package engine

import (
	"testing"
	"time"
)

const noSlotLine = "GNUTELLA/0.6 503 No free slot"

func TestIncomingLinksLeaveSlotsForLinks(t *testing.T) {
	n := startNode(t, func(c *Config) { c.MaxLinks, c.Links = 3, 2 })
	n.Seed(addrPorts("203.0.113.9:1")...)
	p := n.link("", hasGGEP)
	same(t, "a second incoming link", n.knock("").line, noSlotLine)
	n.figures()
	same(t, "free slots in its pong", p.ask(ping(1)).payload[28:], []byte{1, 0, 0})
	n.dialOut("203.0.113.1:6346")
	n.dialOut("203.0.113.2:6346")
	same(t, "links", n.figures().Links, LinkCounts{Total: 3, Outgoing: 2})
}

func TestOtherLinksLeaveSlotsForPeers(t *testing.T) {
	const peer = "203.0.113.1:6346"
	n := startNode(t, func(c *Config) { c.MaxLinks, c.Peers = 2, []string{peer} })
	first := n.link("")
	same(t, "a second incoming link", n.knock("").line, noSlotLine)
	n.Seed(addrPorts("203.0.113.2:1")...)
	n.dialRound()
	for _, addr := range n.dials() {
		same(t, "dialled", addr, peer)
	}

	fromPeer := n.link("203.0.113.1", "Listen-IP: "+peer)
	n.awaitLinks(2)
	fromPeer.reset()
	n.awaitLinks(1)
	host := n.listenAs(peer)
	must(t, n.fake.BlockUntilContext(t.Context(), 1))
	n.advance(time.Minute)
	host.link()
	first.exchange()
}
