package engine

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/netutil/pace"
	"github.com/horizond/horizond/internal/testutil"
)

const (
	cachesPongs = "Pong-Caching: 0.1"
	needsLeaves = "X-Ultrapeer-Needed: false"
	bannedLine  = "GNUTELLA/0.6 429 Too frequent connections"
)

func bye(code uint16) message { return newMessage(0x02, 1, 0, u16(code), "00") }

// dialOut has the engine open a link to a host that answers with headers.
func (n *testNode) dialOut(addr string, headers ...string) *fakePeer {
	n.t.Helper()
	host := n.listenAs(addr)
	n.Seed(host.addr)
	n.keepLinks()
	return host.link(headers...)
}

// refuseAll answers each of the engine's dials with line, second by second, and
// returns the seconds at which they came. wait runs the engine until it is idle.
func (n *testNode) refuseAll(host *fakeHost, line string, seconds int, wait func()) (at []int) {
	n.t.Helper()
	go func() {
		for {
			conn, err := host.ln.Accept()
			if err != nil {
				return
			}
			_, _ = conn.Read(make([]byte, 1024))
			_, _ = conn.Write(step(line))
			_ = conn.Close()
		}
	}()
	for second := range seconds {
		wait()
		for len(at) < len(n.dials()) {
			at = append(at, second)
		}
		n.fake.Advance(time.Second)
	}
	return at
}

// eachDialler runs test on a node that dials addr as a seed, and on one that
// dials it as one of Config.Peers.
func eachDialler(t *testing.T, addr string, test func(t *testing.T, n *testNode, host *fakeHost, wait func())) {
	t.Run("seed", func(t *testing.T) {
		n := startNode(t)
		host := n.listenAs(addr)
		n.Seed(host.addr)
		test(t, n, host, func() { n.dialRound() })
	})
	t.Run("peer", func(t *testing.T) {
		n := startNode(t)
		host := n.listenAs(addr)
		n.keep(addr)
		test(t, n, host, func() {
			testutil.Eventually(t, "the end of the attempt", func() bool { return n.attemptsEnded() == len(n.dials()) })
			must(t, n.fake.BlockUntilContext(t.Context(), 1))
		})
	})
}

func (n *testNode) attemptsEnded() (count int) {
	n.outage.mu.Lock()
	defer n.outage.mu.Unlock()
	for _, c := range n.outage.counts {
		count += c
	}
	return count
}

func TestRedialsKeepThePace(t *testing.T) {
	eachDialler(t, "203.0.113.1:6346", func(t *testing.T, n *testNode, host *fakeHost, wait func()) {
		at := n.refuseAll(host, fullLine, 200, wait)
		if len(at) < 4 {
			t.Errorf("only the dials at %v", at)
		}
		for i := range at {
			for j := i + 2; j < len(at); j++ {
				if at[j]-at[i] < 30*(j-i-1) {
					t.Fatalf("more than a burst of 2 and one in 30 s: %v", at)
				}
			}
		}
	})
}

func TestA429KeepsTheNodeAway(t *testing.T) {
	eachDialler(t, "203.0.113.1:6346", func(t *testing.T, n *testNode, host *fakeHost, wait func()) {
		at := n.refuseAll(host, bannedLine, 1000, wait)
		if len(at) != 3 || at[1]-at[0] < 300 || at[2]-at[1] < 600 {
			t.Errorf("dials at %v, want 5 and then 10 minutes apart", at)
		}
	})
}

func TestLinksShareThePaceWithCrawls(t *testing.T) {
	n := startNode(t)
	for _, port := range addrPorts("203.0.113.1:1", "203.0.113.1:2") {
		n.Pacer().Take(port, pace.Crawl)
	}
	n.Seed(addrPorts("203.0.113.1:3", "203.0.113.2:3")...)
	same(t, "at once", n.dialRound(), []string{"203.0.113.2:3"})
	n.advance(pace.HandshakeEvery)
	same(t, "later", n.dialRound(), []string{"203.0.113.1:3", "203.0.113.2:3"})
}

func TestAnEvictedNodeMovesOn(t *testing.T) {
	for code, redials := range map[uint16]int{202: 0, 200: 1} {
		n := startNode(t, func(c *Config) { c.ExpireAfter = time.Hour })
		p := n.dialOut("203.0.113.1:6346")
		n.advance(11 * time.Minute)
		p.send(bye(code))
		n.awaitLinks(0)
		n.settle()
		n.mu.Lock()
		clear(n.routes)
		n.mu.Unlock()
		n.advance(59 * time.Minute)
		same(t, fmt.Sprint("dials within the hour after Bye ", code), len(n.dialRound()), redials)
	}
}

func TestHopsFlowOnTheWire(t *testing.T) {
	same(t, "the default", startNode(t).link("").opening[2].String(), bear(4, "04").String())
	n := startNode(t, func(c *Config) { c.HopsFlow = 0 })
	same(t, "an explicit 0", n.link("").opening[2].String(), bear(4, "00").String())
}

func TestRouteTableAndItsHeaders(t *testing.T) {
	const routes, routesUltrapeers = "X-Query-Routing: 0.2", "X-Ultrapeer-Query-Routing: 0.1"
	table := texts(
		newMessage(0x30, 1, 0, "00 40000000 02"),
		newMessage(0x30, 1, 0, "01 01 01 00 04", fmt.Sprintf("%064d", 0)),
	)
	n := startNode(t)
	p := n.link("", isUltrapeer, routes, routesUltrapeers)
	same(t, "to an ultrapeer", texts(p.opening[4:]...), table)
	for name, want := range map[string]string{
		"X-Query-Routing": "0.1", "X-Ultrapeer-Query-Routing": "0.1", "X-Degree": "32", "X-Max-TTL": "4", "X-Dynamic-Querying": "0.1",
	} {
		same(t, name, p.headers.Get(name), want)
	}
	same(t, "to one that routes for leaves only", len(n.link("", isUltrapeer, routes).opening), 4)
	leaf := n.link("", isLeaf, routes, routesUltrapeers)
	same(t, "to a leaf", names(leaf.opening), "ping null/0 BEAR/4")
	same(t, "what would attract leaves", leaf.headers.Get("X-Dynamic-Querying"), "")

	p = startNode(t, func(c *Config) { c.Leaf = true }).link("", isUltrapeer, routes)
	same(t, "as a leaf", texts(p.opening[4:]...), table)
	same(t, "a leaf's headers", p.headers.Get("X-Query-Routing")+","+p.headers.Get("X-Ultrapeer-Query-Routing"), "0.1,")
}

func TestBecomingALeafOnRequest(t *testing.T) {
	n := startNode(t)
	n.link("", hasHSEP).exchange(hsep(hsepTriple{1, 2, 3}, hsepTriple{4, 5, 6}))
	n.figures()
	host := n.listenAs("")
	n.Seed(host.addr)
	n.keepLinks()
	p := host.answer(okLine, isUltrapeer, needsLeaves, hasGGEP, hasHSEP)
	same(t, "the first step", p.headers.Get("X-Ultrapeer"), "True")
	p.readStep()
	same(t, "the third", p.headers.Get("X-Ultrapeer"), "False")
	p.begin(false)
	same(t, "own pong, with no UP", p.ask(ping(1)).String(), pong(n.Addr().String(), 0, 0, "c3 82 5643 45", ascii("HRZD"), "10").String())
	n.figures()
	same(t, "a leaf's HSEP", texts(p.exchange()...), texts(hsep(hsepTriple{1, 0, 0})))

	other := n.dialOut("", isUltrapeer, "X-Ultrapeer-Needed: true")
	same(t, "on another link", other.headers.Get("X-Ultrapeer"), "True")
	links := n.Links(0, 3)
	same(t, "shown", []bool{links[0].AsLeaf, links[1].AsLeaf, links[2].AsLeaf}, []bool{false, true, false})
}

// pingTimes returns, by TTL, the seconds at which p is pinged after the opening.
func (n *testNode) pingTimes(p *fakePeer, seconds int) map[byte][]int {
	n.t.Helper()
	at := map[byte][]int{}
	for second := 1; second <= seconds; second++ {
		n.advance(time.Second)
		for _, m := range p.exchange() {
			if m.name() == "ping" {
				at[m.ttl] = append(at[m.ttl], second)
			}
		}
	}
	return at
}

func TestCachingLinksAreAskedForTheirNeighbours(t *testing.T) {
	n := startNode(t)
	p := n.link("203.0.113.1", isUltrapeer, cachesPongs)
	same(t, "pings", n.pingTimes(p, 130), map[byte][]int{2: {8, 128}, 7: {120}})
	n.link("203.0.113.2", isUltrapeer)
	same(t, "caching links", n.figures().CachingLinks, 1)
	p.reset()
	n.awaitLinks(1)
	same(t, "after it closed", n.figures().CachingLinks, 0)
}

func TestAShortPingEveryKeepsToTheClientsRates(t *testing.T) {
	often := func(c *Config) { c.PingEvery = 5 * time.Second }
	n := startNode(t, often)
	at := n.pingTimes(n.link("203.0.113.1", isUltrapeer, cachesPongs), 40)
	same(t, "as an ultrapeer", at, map[byte][]int{1: {5, 10, 15, 25, 30, 35}, 2: {8, 28}, 7: {20, 40}})

	n = startNode(t, often, func(c *Config) { c.Leaf = true })
	same(t, "as a leaf", n.pingTimes(n.link("203.0.113.1", isUltrapeer, cachesPongs), 140)[7], []int{65, 130})

	n = startNode(t, often)
	same(t, "on a trusted link", n.pingTimes(n.link("", isUltrapeer, cachesPongs), 10)[7], []int{5, 10})
}

func TestRemoteIPMayHaveAPort(t *testing.T) {
	for ip, headers := range map[string][3]string{
		"198.51.100.7": {"198.51.100.7:51234", "198.51.100.7", "198.51.100.7:1\r\nRemote-IP: 198.51.100.7:1"},
		"2001:db8::7":  {"[2001:db8::7]:51234", "2001:db8::7", "[2001:db8::7]"},
	} {
		n := startNode(t)
		for i, header := range headers {
			n.link(fmt.Sprint("203.0.113.", 1+i), "Remote-IP: "+header)
		}
		same(t, "address", n.figures().Address.Addr(), netip.MustParseAddr(ip))
	}
}

func TestIPP6FeedsTheLinkManager(t *testing.T) {
	n := startNode(t)
	n.Seed(addrPorts("203.0.113.1:1")...)
	n.dialRound()
	n.link("203.0.113.2").exchange(pong("0.0.0.0:0", 1, 0, "c3 84 49505036 64",
		"20010db8000000000000000000000001 ca18", "fd000000000000000000000000000001 ca18"))
	same(t, "dialled", n.dialRound(), []string{"[2001:db8::1]:6346"})
}
