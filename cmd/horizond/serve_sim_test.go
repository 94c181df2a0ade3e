package main

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/monitor/web"
	"github.com/horizond/horizond/internal/network/gnutella"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/testutil"
)

// serveFromSeeds returns the server's HTTP address.
func serveFromSeeds(t *testing.T, seeds string, args ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "seeds.txt")
	if err := os.WriteFile(path, []byte(seeds), 0o600); err != nil {
		t.Fatal(err)
	}
	p := start(t, append([]string{"serve", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--data", "none", "--seeds", path}, args...)...)
	return p.stderr.await(t, `msg="http listening" addr=(\S+)`)
}

func TestServeKeepsItsLinksInTheSimulator(t *testing.T) {
	const links = 16
	network, err := sim.Start(sim.Config{Graph: topology.HeavyTailed(200, 1), Dead: 0.2, Busy: 0.2}, gnutella.Simulator(0.5))
	if err != nil {
		t.Fatal(err)
	}
	defer network.Close()
	var seeds strings.Builder
	nodes := map[netip.AddrPort]sim.Node{}
	for id := range topology.Node(network.Len()) {
		node := network.Node(id)
		if nodes[node.Addr()] = node; id == 0 || id < 50 && (node.Dead() || node.Busy()) {
			fmt.Fprintln(&seeds, node.Addr())
		}
	}
	base := serveFromSeeds(t, seeds.String(), "--links", fmt.Sprint(links))

	var open []engine.Link
	allUp := func() bool {
		open = fetchAPI[struct{ Links []engine.Link }](t, base, "links").Links
		return len(open) == links && !slices.ContainsFunc(open, func(l engine.Link) bool { return nodes[l.Remote].Dead() })
	}
	testutil.Eventually(t, "all links", allUp)
	for _, link := range open[:links/2] {
		nodes[link.Remote].Kill()
	}
	testutil.Eventually(t, "all links again", allUp)
}

func TestServeLearnsFromTodaysClients(t *testing.T) {
	base := serveFromSeeds(t, startGnutellaSim(t, "--nodes", "100", "--modern", "1"), "--links", "4")
	testutil.Eventually(t, "pongs and HSEP", func() bool {
		h := fetchAPI[web.Horizon](t, base, "horizon")
		return h.Links == 4 && h.Direct.Nodes > 4 && len(h.HSEP) > 0 && h.Reported.Sharing == 0
	})
}

func TestServeCrawlsOnASchedule(t *testing.T) {
	base := serveFromSeeds(t, startGnutellaSim(t, "--nodes", "100"), "--links", "2", "--crawl-every", "200ms")
	times := map[int64]bool{}
	testutil.Eventually(t, "two crawls", func() bool {
		for _, network := range fetchAPI[struct{ Networks []monitor.NetworkStatus }](t, base, "networks").Networks {
			if c := network.Crawl; c != nil && c.Network == "gnutella" && c.Reachable == 100 {
				times[c.Time.UnixNano()] = true
			}
		}
		return len(times) >= 2
	})
}
