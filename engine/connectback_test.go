package engine

import (
	"encoding/hex"
	"fmt"
	"io"
	"testing"
	"time"
)

var bothConnectBacks = supported(vendorType("BEAR", 7), vendorType("GTKG", 7))

func TestConnectBackIsAnswered(t *testing.T) {
	n := startNode(t)
	host, socket := n.listenAs("203.0.113.1:7000"), n.udpAs("203.0.113.1:7001")
	p := n.link("203.0.113.1", "Listen-IP: 198.51.100.1:7000", "Remote-IP: 198.51.100.1")
	guid := [16]byte{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16}
	p.send(bear(7, "581b"), udpConnectBack(7001, guid))

	greeting, err := io.ReadAll(host.accept().conn)
	must(t, err)
	same(t, "greeting", string(greeting), "\n\n")
	same(t, "dialled", n.dials(), []string{"203.0.113.1:7000"})
	same(t, "datagram", socket.next(), message{guid, 0x00, 1, 0, []byte{}})
}

func TestConnectBackCannotHammerAPort(t *testing.T) {
	n := startNode(t)
	socket := n.udpAs("[2001:db8::1]:22")
	links := []*fakePeer{n.link("2001:db8::1"), n.link("2001:db8::2")}
	for round := range byte(3) {
		for _, p := range links {
			p.exchange(append(repeat(bear(7, u16(22)), 50), repeat(udpConnectBack(22, [16]byte{round}), 50)...)...)
		}
		same(t, "the next datagram is of round", socket.next().guid[0], round)
		n.advance(9 * time.Second)
		links[0].exchange(bear(7, u16(22)))
		n.advance(time.Second)
	}
	n.awaitDrops("connect_back_rate", 3*199)
	n.checkWell(n.link(""))
	n.Close()
	same(t, "dials", len(n.dials()), 3)
}

func TestFirewallTest(t *testing.T) {
	n := startNode(t, func(c *Config) { c.PingEvery, c.ExpireAfter = 24*time.Hour, 48*time.Hour })
	same(t, "at first", n.figures().Firewall, Firewall{Untested, Untested})
	host := n.listenAs("203.0.113.1:6346")
	n.Seed(host.addr)
	n.keepLinks()
	p := host.link()
	n.figures()
	same(t, "with nobody to ask", n.advance(time.Minute).Firewall, Firewall{Untested, Untested})
	same(t, "asked before it has listed them", names(p.exchange(bothConnectBacks)), "")

	asked := func() (token [16]byte) {
		t.Helper()
		n.figures()
		requests, port := p.exchange(), u16(n.Addr().Port())
		if len(requests) != 2 {
			t.Fatalf("got %q, want both requests", names(requests))
		}
		token = [16]byte(requests[1].payload[10:])
		same(t, "requests", texts(requests...), texts(
			newMessage(0x31, 1, 0, "42454152 0700 0100", port),
			newMessage(0x31, 1, 0, "47544b47 0700 0100", port, hex.EncodeToString(token[:]))))
		return token
	}
	stale := asked()
	same(t, "with no answer", n.advance(30*time.Second).Firewall, Firewall{Firewalled, Firewalled})
	n.advance(59 * time.Minute)
	same(t, "asked within the hour", names(p.exchange()), "")
	n.advance(time.Minute)
	token := asked()

	// Neither a visitor from loopback nor an earlier token proves anything.
	n.link("")
	socket := n.udpAs("203.0.113.1")
	socket.send(encode(message{guid: stale, ttl: 1}))
	socket.next()
	same(t, "with false proofs", n.figures().Firewall, Firewall{Firewalled, Firewalled})

	n.connectAs("203.0.113.1").write([]byte("\n\n"))
	socket.send(encode(message{guid: token, ttl: 1}))
	n.await("both to be open", func(s *Snapshot) bool { return s.Firewall == Firewall{Open, Open} })
	same(t, "bad handshakes", n.figures().Drops["bad_handshake"], 0)

	n.advance(30 * time.Minute)
	n.link("203.0.113.2")
	n.advance(30 * time.Minute)
	same(t, "an incoming link puts off the TCP test", names(p.exchange()), "GTKG/7")
	n.advance(30 * time.Minute)
	same(t, "for an hour", names(p.exchange()), "BEAR/7")
}

func TestUDPPingGetsAPong(t *testing.T) {
	n := startNode(t)
	socket, request := n.udpAs(""), ping(1)
	socket.send(encode(request))
	reply := socket.next()
	same(t, "pong", reply.String(), pong(n.Addr().String(), 0, 0).String())
	same(t, "GUID", reply.guid, request.guid)
}

func TestForgedUDPSources(t *testing.T) {
	n := startNode(t)
	honest := n.link("")
	n.link("").exchange(invented(20, 50)...)
	before := n.cached()

	victim := n.udpAs("203.0.113.1")
	for range 100 {
		victim.send(encode(ping(7)))
		same(t, "the reply is one bare pong", len(encode(victim.next())), 37)
	}
	for _, datagram := range [][]byte{encode(ping(7)), encode(ping(7))[:22], {}, encode(pong("198.51.100.1:6346", 0, 1)), encode(ultraPing(255, 0, 0, 0))} {
		victim.send(datagram)
	}
	for _, source := range []string{"203.0.113.2:0", "224.0.0.1", "255.255.255.255"} {
		n.udpAs(source).send(encode(ping(1)))
	}
	n.awaitDrops("udp", 6)

	n.advance(5 * time.Second)
	request := ping(1)
	victim.send(encode(request))
	same(t, "the next reply", victim.next().guid, request.guid)
	same(t, "cached", n.cached(), before)
	n.checkWell(honest)
}

func TestForgedSourcesTakeBoundedMemory(t *testing.T) {
	n := startNode(t)
	socket := n.udpAs("")
	for i := range maxLimitedHosts + 100 {
		n.mu.Lock()
		n.pose(socket.conn.LocalAddr(), fmt.Sprintf("20.0.%d.%d", i>>8, i&255))
		n.mu.Unlock()
		socket.send(encode(ping(1)))
		if i < maxLimitedHosts {
			socket.next()
		}
	}
	n.awaitDrops("udp", 100)
	n.advance(5 * time.Second)
	socket.send(encode(ping(1)))
	same(t, "once they are forgotten", socket.next().name(), "pong")
}
