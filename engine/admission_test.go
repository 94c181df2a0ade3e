package engine

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/testutil"
)

func TestMaxLinks(t *testing.T) {
	n := startNode(t, func(c *Config) { c.MaxLinks = 3 })
	honest := n.link("", "Listen-IP: 127.0.0.1:7000")
	n.link("", "Listen-IP: 127.0.0.1:7001", isLeaf)
	last := n.link("")
	for range 50 {
		p := n.knock("")
		same(t, "status", p.line, "GNUTELLA/0.6 503 No free slot")
		same(t, "alternatives", p.headers.Get("X-Try-Ultrapeers"), "127.0.0.1:7000")
		p.awaitEnd()
	}
	n.awaitDrops("max_links", 50)

	crawler := n.knock("", "Crawler: 0.1")
	same(t, "a crawler needs no slot", []string{crawler.line, crawler.headers.Get("Peers"), crawler.headers.Get("Leaves")},
		[]string{okLine, "127.0.0.1:7000", "127.0.0.1:7001"})
	crawler.awaitEnd()

	last.reset()
	n.awaitLinks(2)
	n.checkWell(n.link(""))
	n.checkWell(honest)
}

func TestLinksPerAddress(t *testing.T) {
	n := startNode(t)
	for i, pattern := range []string{"203.0.113.1:%d", "[2001:db8::%d]:1"} {
		var first *fakePeer
		for j := range 8 {
			first = n.link(fmt.Sprintf(pattern, j+1))
		}
		same(t, "the ninth", n.knock(fmt.Sprintf(pattern, 9)).line, "GNUTELLA/0.6 503 Too many links from your address")
		first.reset()
		n.awaitLinks(8*i + 7)
		n.link(fmt.Sprintf(pattern, 10))
	}
	n.link("203.0.113.2")
	n.link("2001:db8:0:1::1")
	for range 9 {
		n.checkWell(n.link(""))
	}
	n.awaitDrops("links_per_address", 2)
}

func TestDuplicateLinksAreRefused(t *testing.T) {
	n := startNode(t)
	first := n.link("203.0.113.1", "Listen-IP: 203.0.113.1:6346")
	same(t, "status", n.knock("203.0.113.1", "Listen-IP: 203.0.113.1:6346").line, "GNUTELLA/0.6 409 Already connected")
	n.link("203.0.113.2", "Listen-IP: 203.0.113.1:6346") // cannot pose as the first

	// The engine dials a node that meanwhile has dialled it.
	host := n.listenAs("203.0.113.3:6346")
	n.Seed(host.addr)
	n.keepLinks()
	n.link("203.0.113.3", "Listen-IP: 203.0.113.3:6346")
	p := host.answer(okLine)
	p.readStep()
	same(t, "Bye", p.awaitEnd(), 409)
	n.awaitDrops("duplicate_link", 2)
	n.awaitLinks(3)
	n.checkWell(first)
}

func TestALinkToItselfIsDropped(t *testing.T) {
	n := startNode(t)
	n.mu.Lock()
	n.routes["tcp203.0.113.1:6346"] = n.Addr() // as a router's port forward does
	n.mu.Unlock()
	n.Seed(netip.MustParseAddrPort("203.0.113.1:6346"), n.Addr())
	n.dialRound()
	n.awaitDrops("self_link", 1)
	n.advance(time.Hour)
	n.dialRound()
	same(t, "dials", n.dials(), []string{"203.0.113.1:6346"})
	n.awaitLinks(0)
}

func TestRemoteIPTellsTheOwnAddress(t *testing.T) {
	n := startNode(t)
	own := netip.AddrPortFrom(netip.MustParseAddr("198.51.100.7"), n.Addr().Port())
	for _, from := range []string{"203.0.113.1", "203.0.113.1", "203.0.113.1", "203.0.113.2"} {
		p := n.link(from, "Remote-IP: 198.51.100.7")
		p.exchange(pong(own.String(), 1, 0))
		same(t, "own pong, to a link that said so", p.ask(ping(1)).String(), pong(own.String(), 0, 0).String())
	}
	for _, from := range []string{"203.0.113.3", "203.0.113.4", "203.0.113.5"} {
		n.link(from, "Remote-IP: 10.0.0.1")
	}
	same(t, "by two hosts, or out of scope", n.figures().Address, netip.AddrPort{})

	n.link("203.0.113.6", "Remote-IP: 198.51.100.7").exchange(pong(own.String(), 1, 0))
	same(t, "by three hosts", n.figures().Address, own)
	same(t, "cached", n.cached(), map[string]uint8{})
	p := n.link("203.0.113.7")
	same(t, "Listen-IP", p.headers.Get("Listen-IP"), own.String())
	same(t, "own pong", p.ask(ping(1)).String(), pong(own.String(), 0, 0).String())
}

func TestOtherProtocolsCloseOnlyTheirConnection(t *testing.T) {
	n := startNode(t, trustNone)
	honest := n.link("")
	inputs := [][]byte{
		[]byte("GET / HTTP/1.1\r\nHost: x\r\n\r\n"),
		testutil.Hex("16 0301 00c8 01 0000c4 0303"), // the start of a TLS hello
		encode(ping(1)),
		step(connectLine, "no colon"),
		[]byte("GNUTELLA CONNECT/0.4\n\n"),
		step(okLine),
		append(step(connectLine), "nonsense"...),
	}
	for seed := range 50 {
		inputs = append(inputs, append([]byte{0}, randomBytes(seed, 2000)...))
	}
	for _, input := range inputs {
		p := n.connectAs("")
		p.write(input)
		p.awaitClose()
	}
	n.awaitDrops("bad_handshake", len(inputs))
	n.awaitLinks(1)
	n.checkWell(honest)
}

func TestHandshakeSizeLimit(t *testing.T) {
	n := startNode(t)
	padded := func(size int) string {
		return "X: " + strings.Repeat("x", size-len(step(connectLine, hasVendor, "X: "))-len(step(okLine)))
	}
	honest := n.link("", padded(16<<10))

	p := n.knock("", hasVendor, padded(16<<10+1))
	p.write(step(okLine))
	p.awaitClose()
	p = n.connectAs("")
	p.write([]byte(connectLine + "\r\n" + strings.Repeat("X: y\r\n", 3000)))
	p.readStep()
	same(t, "status", p.line, "GNUTELLA/0.6 413 Handshake too large")
	n.awaitDrops("handshake_too_large", 2)
	n.awaitLinks(1)
	n.checkWell(honest)
}

func TestHandshakeTimeLimit(t *testing.T) {
	n := startNode(t, func(c *Config) { c.MaxLinks = 2 })
	silent, dripping, halfOpen, slow := n.connectAs(""), n.connectAs(""), n.knock(""), n.knock("", hasVendor)
	for i := range 9 {
		dripping.write([]byte{connectLine[i]})
		n.advance(time.Second)
	}
	slow.acknowledge(false)
	same(t, "while a slot is held", n.knock("").line, "GNUTELLA/0.6 503 No free slot")

	n.advance(time.Second)
	for _, p := range []*fakePeer{silent, dripping, halfOpen} {
		p.readStep()
		same(t, "status", p.line, "GNUTELLA/0.6 408 Handshake took too long")
		p.awaitClose()
	}
	n.awaitDrops("handshake_timeout", 3)
	n.checkWell(n.link(""))
	n.checkWell(slow)
}

func TestHalfOpenHandshakesDoNotLockOthersOut(t *testing.T) {
	n := startNode(t)
	n.pending.mu.Lock()
	n.pending.maxConnections = 100
	n.pending.mu.Unlock()

	patient := n.knock("203.0.113.2", hasVendor)
	for range 200 {
		n.connectAs("203.0.113.1")
	}
	n.awaitDrops("too_many_handshakes", 200-maxHandshakesPerHost)
	n.checkWell(patient.acknowledge(false))

	oldest := n.connectAs("203.0.113.3")
	for i := range 250 {
		n.connectAs(fmt.Sprintf("198.51.100.%d", i))
	}
	oldest.readStep()
	same(t, "status", oldest.line, "GNUTELLA/0.6 503 Too many handshakes")
	n.checkWell(n.link("203.0.113.4"))
}

func TestAPortInUseIsAnError(t *testing.T) {
	n := startNode(t)
	for name, taken := range map[string]netip.AddrPort{"both": n.Addr(), "TCP": n.listenAs("").addr, "UDP": n.udpAs("").addr} {
		cfg := loopbackConfig()
		cfg.Listen = taken.String()
		if _, err := Start(cfg); !errors.As(err, new(*net.OpError)) || !strings.Contains(err.Error(), cfg.Listen) {
			t.Errorf("%s in use: got %v, want an error that names the address", name, err)
		}
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	for name, edit := range map[string]func(*Config){
		"ttl":          func(c *Config) { c.TTL = 16 },
		"ping-every":   func(c *Config) { c.PingEvery = 0 },
		"expire-after": func(c *Config) { c.ExpireAfter = -1 },
		"loops":        func(c *Config) { c.Loops = -1 },
		"max-links":    func(c *Config) { c.MaxLinks = -1 },
		"max-peers":    func(c *Config) { c.MaxPeers = 0 },
	} {
		cfg := loopbackConfig()
		edit(&cfg)
		if _, err := Start(cfg); !errors.Is(err, ErrConfig) || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
