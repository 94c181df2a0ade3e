package bitcoin

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/testutil"
)

func numbered(n int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 1, byte(n >> 8), byte(n)}), 1)
}

// crawlOf crawls from node 0. Every node answers, with the message that listFor gives it.
func crawlOf(t *testing.T, cfg crawl.Config, listFor func(n int) []byte) (r crawl.Report) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		cfg.Protocol, cfg.Workers = Network.Crawler, 16
		cfg.Dial = pipeTo(io.Discard, func(to netip.AddrPort, conn net.Conn) {
			ip := to.Addr().As4()
			say(greeting, listFor(int(ip[2])<<8|int(ip[3])))(conn)
		})
		r, _ = crawl.New(cfg, node.FromAddrs(numbered(0))).Run(t.Context())
	})
	return r
}

func randomLists(nodes, length int) func(int) []byte {
	return func(n int) []byte {
		var addrs []netip.AddrPort
		for random := rand.New(rand.NewPCG(1, uint64(n))); len(addrs) < length; {
			addrs = append(addrs, numbered(random.IntN(nodes)))
		}
		return listOf(addrs...)
	}
}

func verdict(s *size.Size) string {
	text := fmt.Sprint(s.Basis, " ", s.Low)
	if s.High != nil {
		text += fmt.Sprint("-", *s.High)
	}
	for _, w := range s.Warnings {
		text += " " + string(w.Code)
	}
	return text
}

func TestRepeatedNamesTellHowManyWereMissed(t *testing.T) {
	const nodes = 1500
	r := crawlOf(t, crawl.Config{}, randomLists(nodes, 2))
	missed := float64(nodes - r.Reachable)
	if verdict(r.Size) != fmt.Sprint("at_least ", r.Reachable, " missed_nodes") || math.Abs(r.Figures["likely_missed"]-missed) > 0.3*missed {
		t.Errorf("%.0f were missed: %s, %v", missed, verdict(r.Size), r.Figures)
	}
	if r = crawlOf(t, crawl.Config{}, randomLists(100, 30)); verdict(r.Size) != "exact 100-100" || r.Figures["likely_missed"] != 0 {
		t.Errorf("with long lists: %s, %v", verdict(r.Size), r.Figures)
	}
}

func TestABudgetGivesALowerBound(t *testing.T) {
	r := crawlOf(t, crawl.Config{Budget: 150, Precision: 0.5}, randomLists(400, 30))
	if got := verdict(r.Size); got != "at_least 150 stopped_early" {
		t.Error(got)
	}
}

func TestUntriedAddressesAreNeverAnExactCount(t *testing.T) {
	oneOnion := message(cmdAddrV2, testutil.Hex("01 04000000 01 04 20", onionKey, "208d"))
	for nodes, want := range map[int]string{5: "at_least 5 untried", 50: "estimate 50-51"} {
		lists := randomLists(nodes, 30)
		r := crawlOf(t, crawl.Config{}, func(n int) []byte { return slices.Concat(oneOnion, lists(n)) })
		if got := verdict(r.Size); got != want || r.Untried != 1 || r.Unreachable != 0 {
			t.Errorf("%d nodes and an onion: %s, %+v", nodes, got, r.Summary)
		}
	}
}

func TestLag(t *testing.T) {
	for want, heights := range map[[2]int]map[int]int{
		{0, 0}:   nil,
		{100, 3}: {100: 5, 101: 2, 94: 1, 93: 1, 1: 2, 1 << 30: 1},
		{100, 2}: {100: 2, 50: 2},
	} {
		if commonest, lagging := lag(heights); [2]int{commonest, lagging} != want {
			t.Errorf("%v: got %d and %d", heights, commonest, lagging)
		}
	}
}
