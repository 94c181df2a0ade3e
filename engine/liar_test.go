package engine

import (
	"net/netip"
	"testing"
	"time"
)

func TestReconnectingRenewsNoQuota(t *testing.T) {
	n := startNode(t)
	liar := n.link("2001:db8::1")
	liar.exchange(invented(20, 99_990)...)
	liar.reset()
	n.awaitLinks(0)
	n.advance(3 * time.Minute)
	liar = n.link("2001:db8::2")
	liar.exchange(invented(21, 500)...)
	same(t, "nodes", n.nodesByHop(), []uint64{1, 100_000})
	n.awaitDrops("peers_per_link", 490)

	n.advance(3*time.Minute + 2*time.Second)
	liar.exchange(invented(22, 500)...)
	same(t, "after --expire-after", n.nodesByHop(), []uint64{1, 510})
}

func TestALinkThatSuppliesMostIsNamed(t *testing.T) {
	n := startNode(t)
	honest, liar := n.link("203.0.113.1"), n.link("203.0.113.2")
	honest.exchange(invented(20, 50)...)
	liar.exchange(invented(21, 52)...)
	same(t, "at half", n.figures().MainSource, nil)
	liar.exchange(invented(21, 1000)...)
	want := &MainSource{IP: netip.MustParseAddr("203.0.113.2"), Nodes: 1000}
	same(t, "above half", n.figures().MainSource, want)
	liar.reset()
	n.awaitLinks(1)
	same(t, "while its peers outlast it", n.figures().MainSource, want)
	honest.exchange(invented(21, 600)...)
	same(t, "once most are confirmed", n.figures().MainSource, nil)
}
