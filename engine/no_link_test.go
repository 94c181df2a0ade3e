package engine

import (
	"strings"
	"testing"
	"time"
)

const noLinkMessage = "no link for a minute"

func TestAMinuteWithNoLinkIsExplainedOnce(t *testing.T) {
	for line, want := range map[string]string{
		fullLine:                     "the nodes are full",
		bannedLine:                   "banned",
		"GNUTELLA/0.6 403 Forbidden": "refuse the handshake",
		"HTTP/1.1 400 Bad Request":   "do not speak Gnutella",
	} {
		n := startNode(t)
		hosts := []*fakeHost{n.listenAs("203.0.113.1:1"), n.listenAs("203.0.113.2:1")}
		n.Seed(addrPorts("203.0.113.1:1", "203.0.113.2:1", "203.0.113.3:1")...)
		n.keepLinks()
		for _, host := range hosts {
			host.answer(line)
		}
		n.settle()
		n.advance(59 * time.Second)
		same(t, "before the minute is over", n.logs.count(noLinkMessage), 0)
		n.advance(time.Second)
		n.advance(time.Hour)
		if logs := n.logs.String(); n.logs.count(noLinkMessage) != 1 || !strings.Contains(logs, want) || !strings.Contains(logs, "remedy=") {
			t.Errorf("%s: want one warning with %q and a remedy:\n%s", line, want, logs)
		}
	}
}

func TestEachOutageIsExplained(t *testing.T) {
	n := startNode(t)
	n.advance(time.Hour)
	same(t, "with nothing to dial", n.logs.count(noLinkMessage), 0)
	n.Seed(addrPorts("203.0.113.1:1")...)
	for outage := 1; outage <= 2; outage++ {
		n.dialRound()
		n.advance(time.Minute)
		same(t, "warnings", n.logs.count("nothing listens"), outage)
		p := n.link("")
		n.awaitLinks(1)
		p.reset()
		n.awaitLinks(0)
	}
}

func TestSeedsAreNeededOnceAllAreTried(t *testing.T) {
	n := startNode(t, func(c *Config) { c.Links = 1 })
	host := n.listenAs("203.0.113.1:1")
	n.Seed(host.addr)
	n.keepLinks()
	same(t, "during the first attempt", n.NeedsSeeds(), false)
	host.answer(fullLine)
	n.settle()
	same(t, "after it", n.NeedsSeeds(), true)
	n.dialOut("203.0.113.2:1")
	same(t, "with all links", n.NeedsSeeds(), false)
}
