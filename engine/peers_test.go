package engine

import (
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/horizond/horizond/counters"
)

func TestAPeerCountsOnceAtItsNearestHop(t *testing.T) {
	n := startNode(t)
	a, b := n.link(""), n.link("")
	a.exchange(pong("198.51.100.1:6346", 3, 1), ultraPong(ultraItem{"198.51.100.1:6346", 1, 0}))
	same(t, "nearest", n.nodesByHop(), []uint64{2, 1})

	n.advance(200 * time.Second)
	a.exchange()
	b.exchange(pong("198.51.100.1:6346", 4, 1))
	same(t, "a farther sighting waits", n.nodesByHop(), []uint64{2, 1})
	n.advance(165 * time.Second)
	same(t, "and takes over", n.nodesByHop(), []uint64{2, 0, 0, 0, 1})

	b.reset()
	n.awaitLinks(1)
	same(t, "it outlives its link", n.nodesByHop(), []uint64{1, 0, 0, 0, 1})
	a.exchange()
	n.advance(200 * time.Second)
	same(t, "until it expires", n.nodesByHop(), []uint64{1})
}

func TestLatestFlagsWin(t *testing.T) {
	n := startNode(t)
	p := n.link("")
	const addr = "198.51.100.1:6346"
	for _, c := range []struct {
		news    message
		flags   uint32
		sharing uint64
	}{
		{ultraPong(ultraItem{addr, 1, 0xabcd0085}), 0x85, 0},
		{pong(addr, 1, 7), 0x85, 1},
		{ultraPong(ultraItem{addr, 1, 2}), 2, 1},
		{pong(addr, 1, 0, "c3 02 5643 45", ascii("BEAR"), "52  82 5550 43 01 00 05"), 1 | 4 | 8, 0},
		{pong(addr, 1, 1, "c3 82 5643 45", ascii("GTKG"), "12"), 1 | 8, 1},
		{pong(addr, 1, 1, "c3 c2 5643 46 05", ascii("BEAR"), "01"), 1 | 4 | 8, 1}, // COBS
	} {
		p.exchange(c.news)
		same(t, "after "+c.news.String(), p.ask(ultraPing(9, 0, 0, 0)).items(), []ultraItem{{addr, 2, c.flags}})
		same(t, "counts", n.figures().Direct.Counts, counters.Counts{Sharing: c.sharing, BearShare: uint64(c.flags & 4 / 4)})
	}
}

func TestALinkCountsAtHopOneWhileOpen(t *testing.T) {
	n := startNode(t)
	named := n.link("203.0.113.1", "Listen-IP: 198.51.100.99:7000", isUltrapeer)
	n.link("203.0.113.2", "Node: 203.0.113.2:7001")
	n.link("203.0.113.3", "X-My-Address: 203.0.113.3:7002")
	unnamed := n.link("203.0.113.4")
	same(t, "nodes", n.nodesByHop(), []uint64{4})
	same(t, "handed out", unnamed.ask(ultraPing(9, 0, 0, 0)).items(),
		[]ultraItem{{"203.0.113.1:7000", 1, 8}, {"203.0.113.2:7001", 1, 0}, {"203.0.113.3:7002", 1, 0}})

	named.exchange(pong("203.0.113.1:7000", 0, 1))
	unnamed.exchange(pong("203.0.113.4:7003", 0, 1))
	same(t, "a link's own pong is no second peer", n.figures().Direct, counters.Direct{Nodes: 4, Sharing: 2})
	named.reset()
	unnamed.reset()
	n.awaitLinks(2)
	same(t, "after closing", n.figures().Direct, counters.Direct{Nodes: 2})
}

func TestLinksBehindNATCountAsSharing(t *testing.T) {
	n := startNode(t)
	n.link("203.0.113.1", "Listen-IP: 192.168.1.2:6346").exchange(pong("192.168.1.2:6346", 0, 1))
	n.link("203.0.113.2").exchange(pong("192.168.1.2:6346", 0, 1))
	same(t, "direct", n.figures().Direct, counters.Direct{Nodes: 2, Sharing: 2})
	same(t, "cached", n.cached(), map[string]uint8{"203.0.113.1:6346": 1})
}

func TestALinkThatDoesNotKnowItsAddressCountsOnce(t *testing.T) {
	n := startNode(t)
	n.link("", "Listen-IP: 127.0.0.1:7001").exchange(pong("127.0.0.0:7001", 0, 1))
	n.link("").exchange(pong("127.0.0.0:7002", 0, 1))
	same(t, "direct", n.figures().Direct, counters.Direct{Nodes: 2, Sharing: 2})
}

func TestUnusablePeersAreDropped(t *testing.T) {
	n := startNode(t)
	p := n.link("")
	for _, addr := range []string{"198.51.100.1:0", "0.0.0.0:6346", "224.0.0.1:6346", "255.255.255.255:6346", n.Addr().String()} {
		p.exchange(pong(addr, 1, 1), ultraPong(ultraItem{addr, 1, 8}))
	}
	p.exchange(pong("198.51.100.2:1", 15, 1), pong("198.51.100.2:2", 255, 1), ultraPong(ultraItem{"198.51.100.2:3", 15, 0}, ultraItem{"198.51.100.2:4", 14, 0}))
	same(t, "cached", n.cached(), map[string]uint8{"198.51.100.2:4": 15})
	same(t, "counted", n.figures().Drops["peer_invalid"], 11)
}

func TestUltraPingFilters(t *testing.T) {
	n := startNode(t)
	p := n.link("")
	same(t, "an empty cache", p.ask(ultraPing(20, 0, 0, 0)).String(), newMessage(0x31, 1, 0, "42454152 0800 0100 00").String())
	p.exchange(bear(8, "01 c6336401 ca18 02 0d000000"))
	same(t, "one peer", p.ask(ultraPing(20, 0, 0, 0)).String(), newMessage(0x31, 1, 0, "42454152 0800 0100 01 c6336401 ca18 03 0d000000").String())

	var all []ultraItem
	for i := range 64 {
		all = append(all, ultraItem{fmt.Sprintf("198.51.100.1:%d", 6346+i), i / 16, uint32(i % 16)})
	}
	p.exchange(ultraPong(all...))
	for _, minHops := range []int{0, 2, 4, 5, 200} {
		for _, mask := range [][2]uint32{{0, 0}, {3, 0}, {0, 12}, {3, 8}, {0xff, 0}, {0, 0xff}, {0x100, 0}, {0x101, 0}, {0, 0x100}} {
			want := []ultraItem{}
			for _, item := range all {
				item.hops++
				if item.hops >= minHops && (mask[0] == 0 || item.flags&mask[0] != 0) && item.flags&mask[1] == mask[1] {
					want = append(want, item)
				}
			}
			same(t, fmt.Sprint(minHops, mask), p.ask(ultraPing(255, minHops, mask[0], mask[1])).items(), want)
		}
	}
	same(t, "maxAddr 0", p.ask(ultraPing(0, 0, 0, 0)).items(), []ultraItem{})
}

func TestUltraPongsRotate(t *testing.T) {
	n := startNode(t)
	p := n.link("")
	p.exchange(invented(20, 100)...)
	seen := map[ultraItem]bool{}
	for range 15 {
		items := slices.Compact(p.ask(ultraPing(7, 0, 0, 0)).items())
		same(t, "distinct items", len(items), 7)
		for _, item := range items {
			seen[item] = true
		}
	}
	same(t, "peers handed out", len(seen), 100)
}

func TestPingIsAnsweredFromTheCache(t *testing.T) {
	n := startNode(t)
	p := n.link("")
	p.exchange(pong("198.51.100.1:6346", 1, 5), pong("198.51.100.2:6346", 3, 0))
	own := pong(n.Addr().String(), 0, 0)
	for ttl, want := range map[byte][]message{1: {own}, 2: {own}, 3: {own, pong("198.51.100.1:6346", 2, 5)}} {
		same(t, fmt.Sprint("TTL ", ttl), texts(p.exchange(ping(ttl))...), texts(want...))
	}
	p.exchange(invented(20, 50)...)
	request := ping(7)
	replies := p.exchange(request)
	same(t, "pongs", len(replies), 11)
	for _, m := range replies {
		same(t, "GUID", m.guid, request.guid)
	}
	same(t, "own pong with GGEP", n.link("", hasGGEP).ask(ping(1)).String(),
		pong(n.Addr().String(), 0, 0, "c3 02 5643 45", ascii("HRZD"), "10  82 5550 43 01 01 01").String())
}

func TestScopeRule(t *testing.T) {
	addrs := []string{"127.9.9.9:1", "192.168.9.9:1", "198.51.100.9:1"}
	for narrowest, from := range []string{"", "10.0.0.1", "203.0.113.1"} {
		n := startNode(t, func(c *Config) { c.MaxLinks = 4 })
		p, want := n.link(from), addrs[narrowest:]
		for _, addr := range addrs {
			p.exchange(pong(addr, 1, 1), ultraPong(ultraItem{addr, 1, 8}))
		}
		same(t, "believed", slices.Sorted(maps.Keys(n.cached())), want)
		same(t, "counted", n.figures().Drops["peer_out_of_scope"], uint64(2*narrowest))

		for _, addr := range addrs {
			n.link(strings.TrimSuffix(addr, ":1"), "Listen-IP: "+addr)
		}
		var inUltraPong, inPongs []string
		for _, item := range p.ask(ultraPing(9, 0, 0, 0)).items() {
			inUltraPong = append(inUltraPong, item.addr)
		}
		pongs := p.exchange(ping(7))
		for _, m := range pongs[1:] {
			inPongs = append(inPongs, net.IP(m.payload[2:6]).String()+":1")
		}
		for way, told := range map[string][]string{
			"Ultra Pong": inUltraPong,
			"pongs":      inPongs,
			"refusal":    strings.Split(n.knock(from).headers.Get("X-Try-Ultrapeers"), ","),
			"crawl":      strings.Split(n.knock(from, "Crawler: 0.1").headers.Get("Peers"), ","),
		} {
			same(t, "told by "+way, slices.Sorted(slices.Values(told)), want)
		}
		same(t, "own loopback address in the pong", pongs[0].payload[2] == 127, from == "")
		same(t, "and in the handshake", strings.HasPrefix(p.headers.Get("Listen-IP"), "127."), from == "")
	}
}

func TestIPv6PeersFromPongs(t *testing.T) {
	n := startNode(t)
	p := n.link("203.0.113.1")
	six := func(ip string) string { return fmt.Sprintf("c3 81 36 50 %x", netip.MustParseAddr(ip).AsSlice()) }
	p.exchange(
		pong("0.0.0.0:6346", 1, 1, six("2001:db8::1")),
		pong("0.0.0.0:6346", 2, 1, six("2001:db8::1")),
		pong("127.0.0.0:6346", 1, 1, six("2001:db8::2")),
		pong("198.51.100.3:6346", 1, 1, six("2001:db8::3")),
		pong("0.0.0.0:6346", 1, 1, six("fd00::4")),
		pong("0.0.0.0:6346", 1, 1, six("::ffff:10.0.0.5")),
	)
	same(t, "cached", n.cached(), map[string]uint8{"[2001:db8::1]:6346": 2, "[2001:db8::2]:6346": 2, "198.51.100.3:6346": 2})
	same(t, "direct", n.figures().Direct, counters.Direct{Nodes: 4, Sharing: 3})
	same(t, "Ultra Pongs are IPv4", p.ask(ultraPing(9, 0, 0, 0)).items(), []ultraItem{{"198.51.100.3:6346", 2, 0}})
}

func TestIPv6Link(t *testing.T) {
	ln, err := net.Listen("tcp", "[::1]:0")
	if err != nil {
		t.Skip("no IPv6 loopback:", err)
	}
	must(t, ln.Close())
	n := startNode(t, func(c *Config) { c.Listen = "[::1]:0" })
	p := n.link("", "Listen-IP: [::1]:7000", hasGGEP)
	same(t, "Listen-IP", p.headers.Get("Listen-IP"), n.Addr().String())
	same(t, "cached", n.cached(), map[string]uint8{"[::1]:7000": 1})
	same(t, "own pong ends in", fmt.Sprintf("%x", p.ask(ping(1)).payload[31:]), "813650"+strings.Repeat("00", 15)+"01")

	other := startReal(t, func(c *Config) { c.Listen, c.Peers = "[::1]:0", []string{n.Addr().String()} })
	n.awaitLinks(2)
	same(t, "an outgoing link", n.cached()[other.Addr().String()], 1)
}
