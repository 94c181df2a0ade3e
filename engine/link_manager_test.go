package engine

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/testutil"
)

const fullLine = "GNUTELLA/0.6 503 Full"

// settle waits until each dial has either failed or become a link.
func (n *testNode) settle() {
	n.t.Helper()
	n.await("the dials to end", func(s *Snapshot) bool {
		n.manager.mu.Lock()
		defer n.manager.mu.Unlock()
		inUse := 0
		for _, count := range n.manager.networks {
			inUse += count
		}
		return inUse == s.Links.Outgoing
	})
}

// dialRound runs the link manager once, and returns what it dialled, sorted.
func (n *testNode) dialRound() []string {
	n.t.Helper()
	before := len(n.dials())
	n.keepLinks()
	n.settle()
	return append([]string{}, slices.Sorted(slices.Values(n.dials()[before:]))...)
}

func addrPorts(addrs ...string) (parsed []netip.AddrPort) {
	for _, addr := range addrs {
		parsed = append(parsed, netip.MustParseAddrPort(addr))
	}
	return parsed
}

// keep does what Config.Peers does at the start, for an address that a test opens later.
func (n *testNode) keep(address string) { n.tasks.Go(func() { n.keepPeer(address) }) }

func TestAPeerIsRedialledWithBackOff(t *testing.T) {
	const address = "203.0.113.1:6346"
	n := startNode(t, func(c *Config) { c.Peers = []string{address, address} })
	asleep := func() { must(t, n.fake.BlockUntilContext(t.Context(), 1)) }
	for i, longest := range []time.Duration{500, 1000, 2000, 4000, 8000, 16000, 32000, 60000, 60000, 60000} {
		asleep()
		n.fake.Advance(longest*time.Millisecond/2 - 1)
		asleep()
		same(t, "dials before half of the longest wait", len(n.dials()), i+1)
		n.fake.Advance(longest*time.Millisecond/2 + 1)
	}
	asleep()
	same(t, "warnings", n.logs.count("no link to peer"), 4)

	host := n.listenAs(address)
	n.fake.Advance(time.Minute)
	p := host.link()
	n.advance(time.Minute)
	p.reset()
	asleep()
	n.fake.Advance(500 * time.Millisecond) // a link that lasted ends the back-off
	host.link()
}

func TestAPeerThatNeverAnswersIsTimedOut(t *testing.T) {
	n := startNode(t)
	host := n.listenAs("")
	n.keep(host.addr.String())
	p := host.accept()
	p.readStep()
	n.advance(10 * time.Second)
	p.awaitClose()
	must(t, n.fake.BlockUntilContext(t.Context(), 1))
	n.advance(time.Second)
	host.link()
}

func TestAPeerThatIsThisNodeIsGivenUp(t *testing.T) {
	n := startNode(t)
	n.mu.Lock()
	n.routes["tcp"+n.Addr().String()] = n.Addr()
	n.mu.Unlock()
	n.keep(n.Addr().String())
	testutil.Eventually(t, "the warning", func() bool { return n.logs.count("this node itself") == 1 })
	n.awaitLinks(0)
}

func TestRefusalsFeedTheLinkManager(t *testing.T) {
	n := startNode(t)
	full := n.listenAs("203.0.113.1:6346")
	n.Seed(full.addr)
	n.keepLinks()
	full.answer(fullLine,
		"X-Try-Ultrapeers: 198.51.100.1:6346 2024-10-21T12:14Z,\r\n [2001:db8::2]:6346, junk",
		"X-Try: 198.51.100.3:6346, 10.0.0.1:6346, 127.0.0.1:6346, 198.51.100.4:0").awaitClose()
	n.settle()
	same(t, "from the second step", n.dialRound(), []string{"198.51.100.1:6346", "198.51.100.3:6346", "[2001:db8::2]:6346"})

	p := n.knock("203.0.113.2")
	p.write(step(fullLine, "X-Try-Ultrapeers: 198.51.100.5:6346"))
	p.awaitClose()
	same(t, "from the third", n.dialRound(), []string{"198.51.100.5:6346"})

	n.link("203.0.113.3").exchange(pong("198.51.100.6:6346", 1, 0, "c3 83 495050 46 c6336407 ca18"))
	same(t, "from a pong and its IPP", n.dialRound(), []string{"198.51.100.6:6346", "198.51.100.7:6346"})
	same(t, "only the pong counts", n.cached(), map[string]uint8{"198.51.100.6:6346": 2})
}

func TestOnlyTheSeedsScopesAreDialled(t *testing.T) {
	for seed, want := range map[string][]string{
		"":              {},
		"127.0.0.1:1":   {"127.0.0.1:1", "127.0.0.2:1", "127.0.0.3:1"},
		"10.0.0.1:1":    {"10.0.0.1:1", "10.0.0.2:1", "10.0.0.3:1"},
		"203.0.113.1:1": {"203.0.113.1:1", "203.0.113.2:1", "203.0.113.3:1"},
	} {
		n := startNode(t)
		if seed != "" {
			n.Seed(addrPorts(seed)...)
		}
		n.Suggest(addrPorts("127.0.0.2:1", "10.0.0.2:1", "203.0.113.2:1")...)
		n.link("").exchange(pong("127.0.0.3:1", 1, 0), pong("10.0.0.3:1", 1, 0), pong("203.0.113.3:1", 1, 0))
		same(t, "seeded with "+seed, n.dialRound(), want)
	}
}

func TestAPublicPeerCannotAimTheLinkManagerInward(t *testing.T) {
	n := startNode(t)
	n.Seed(addrPorts("10.0.0.1:1")...)
	n.dialRound()
	n.link("203.0.113.1").exchange(pong("10.0.0.2:1", 1, 0), pong("198.51.100.1:1", 1, 0, "c3 83 495050 46 0a000003 0100"))
	p := n.knock("203.0.113.1")
	p.write(step(fullLine, "X-Try: 10.0.0.4:1"))
	p.awaitClose()
	same(t, "dialled", n.dialRound(), []string{})
}

func TestDeadSeedsBackOff(t *testing.T) {
	n := startNode(t)
	n.Seed(addrPorts("203.0.113.1:1")...)
	same(t, "dials", len(n.dialRound()), 1)
	for _, longest := range []time.Duration{4, 8, 16, 32, 64, 128, 256, 512, 900, 900} {
		n.advance(longest*time.Second/2 - 1)
		same(t, "dials before half of the longest wait", len(n.dialRound()), 0)
		n.advance(longest*time.Second/2 + 1)
		same(t, "and by its end", len(n.dialRound()), 1)
	}
}

func TestDialsAreSpreadOverNetworks(t *testing.T) {
	n := startNode(t, func(c *Config) { c.Links = 8 })
	for i := range 50 {
		n.Seed(addrPorts(fmt.Sprintf("20.0.%d.1:1", i))...)
	}
	others := []string{"20.1.0.1:1", "20.2.0.1:1", "21.0.0.1:1", "22.0.0.1:1", "23.0.0.1:1", "[2001:db8::1]:1", "[3fff::1]:1"}
	n.Seed(addrPorts(others...)...)
	same(t, "beside one of the crowded network", n.dialRound()[1:], others)
}

func TestLinksAreKeptAndRecovered(t *testing.T) {
	n := startNode(t, func(c *Config) { c.Links = 4 })
	var peers []*fakePeer
	offer := func(count int) {
		var hosts []*fakeHost
		for range count {
			hosts = append(hosts, n.listenAs(""))
			n.Seed(hosts[len(hosts)-1].addr)
		}
		n.keepLinks()
		for _, host := range hosts {
			peers = append(peers, host.link())
		}
	}
	offer(4)
	n.Seed(addrPorts("127.0.0.1:1")...)
	same(t, "dials with no link missing", n.dialRound(), []string{})

	peers[0].reset()
	peers[1].reset()
	n.awaitLinks(2)
	n.settle()
	offer(2)
	same(t, "links", n.figures().Links, LinkCounts{Total: 4, Outgoing: 4})
}
