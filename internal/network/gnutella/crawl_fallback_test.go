package gnutella

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/netutil/pace"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/testutil"
)

func TestUDPIsAskedWhereTCPNamesNobody(t *testing.T) {
	const fromUDP = ` "" [127.0.0.2:6346] [127.0.0.3:6347] []`
	answer := func(conn net.Conn) {
		ping := make([]byte, 99)
		ping = ping[:must(conn.Read(ping))]
		if !slices.Equal(ping[16:], testutil.Hex("31 01 00 0b000000 4c494d45 0500 0100 ff ff 00")) {
			t.Errorf("got the ping %x", ping)
		}
		const header = "31 09 00 1b000000 4c494d45 0600 0100 01 01 01" // with minutes, and a flag in the TTL
		_, _ = conn.Write(slices.Concat(make([]byte, 16), testutil.Hex(header, "7f000008 ca18 0100 7f000009 cb18 0200")))
		_, _ = conn.Write(slices.Concat(ping[:16], testutil.Hex(header, "7f000002 ca18 0100 7f000003 cb18 0200")))
	}
	for reply, want := range map[string]string{
		"403 Too frequent crawling":    "busy" + fromUDP,
		"503 Full":                     "busy" + fromUDP,
		"200 OK\r\nPeers: ":            "ok" + fromUDP,
		"200 OK\r\nPeers: 127.0.0.5:1": `ok "" [127.0.0.5:1] [] []`,
		"429 Too frequent connections": `busy "" [] [] []`,
	} {
		rec, took := visitPipedWithUDP(t, says("GNUTELLA/0.6 "+reply+"\r\n\r\n"), answer)
		if outcome(rec) != want || took > 0 || rec.Status == "busy" && rec.Refusal != reply {
			t.Errorf("%q: %s, refusal %q, after %v on the fake clock", reply, outcome(rec), rec.Refusal, took)
		}
	}

	var heard int64
	rec, took := visitPipedWithUDP(t, says("GNUTELLA/0.6 503 Full\r\n\r\n"), func(conn net.Conn) { heard, _ = io.Copy(io.Discard, conn) })
	if !rec.Status.Alive() || took != udpWait || heard != 34 {
		t.Errorf("a silent port: %s after %v and %d bytes", outcome(rec), took, heard)
	}
}

func TestLatePongs(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		headers string
		pauses  []time.Duration // before each neighbour's pong; its own comes at once
		took    time.Duration
	}{
		"relayed":         {"", []time.Duration{800 * ms}, 2000 * ms},
		"near and far":    {"", []time.Duration{10 * ms, 1500 * ms}, 2010 * ms},
		"cached":          {"Pong-Caching: 0.1\r\n", []time.Duration{0, 0}, 500 * ms},
		"cached but late": {"Pong-Caching: 0.1\r\n", []time.Duration{800 * ms, 0}, 1300 * ms},
	} {
		rec, took := visitPiped(t, func(conn net.Conn, in *bufio.Reader) {
			says("GNUTELLA/0.6 200 OK\r\n"+c.headers+"\r\n")(conn, in)
			readStep(in)
			ping := make([]byte, 23)
			_, _ = io.ReadFull(in, ping)
			for i, pause := range slices.Concat([]time.Duration{0}, c.pauses) {
				time.Sleep(pause)
				_, _ = conn.Write(slices.Concat(ping[:16], []byte{1, 1, byte(min(i, 1)), 14, 0, 0, 0, 1, 0, 127, 0, 0, byte(1 + i)}, make([]byte, 8)))
			}
			_, _ = io.Copy(io.Discard, in)
		})
		if len(rec.Peers) != len(c.pauses) || took != c.took {
			t.Errorf("%s: %s after %v on the fake clock", name, outcome(rec), took)
		}
	}
}

func TestPacedCrawlsOfStrictNodesCommitNoOffence(t *testing.T) {
	const nodes = 60
	if !sim.SharesSocket {
		t.Skip("needs an IP address for each node")
	}
	clock := clockwork.NewFakeClock()
	network := start(t, sim.Config{Graph: topology.HeavyTailed(nodes, 1), Busy: 0.5, Clock: clock}, StrictSimulator(1))
	cfg := crawl.Config{Protocol: Crawler{}, Workers: 16, Timeout: testutil.Patience, Pacer: pace.New(clock, nil)}
	var edges []int
	for range 3 {
		report := must(crawl.New(cfg, node.FromAddrs(network.Node(0).Addr())).Run(t.Context()))
		if report.Busy == 0 || report.Refusals["503 Too many connections"] != report.Busy {
			t.Errorf("%d busy, with the reasons %v", report.Busy, report.Refusals)
		}
		edges = append(edges, report.Edges)
		clock.Advance(pace.CrawlEvery)
	}
	// Edges between two busy nodes are known by UDP only, for which the second crawl is too early.
	if all := topology.HeavyTailed(nodes, 1).Edges(); edges[0] != all || edges[1] >= all || edges[2] != all || len(network.Offences()) > 0 {
		t.Errorf("%v of %d edges, and the offences %v", edges, all, network.Offences())
	}
}

func TestA429ReachesThePace(t *testing.T) {
	addr, pacer := netip.MustParseAddrPort("127.0.0.1:1"), pace.New(clockwork.NewFakeClock(), nil)
	visit(t, crawl.Config{Pacer: pacer, Timeout: testutil.Patience, Dial: func(context.Context, string, netip.AddrPort) (net.Conn, error) {
		ours, theirs := net.Pipe()
		go says("GNUTELLA/0.6 429 Too frequent connections\r\n\r\n").play(t, theirs)
		return ours, nil
	}}, addr)
	if wait := pacer.Take(addr, pace.Handshake); wait < 5*time.Minute {
		t.Errorf("the next handshake may start in %v", wait)
	}
}
