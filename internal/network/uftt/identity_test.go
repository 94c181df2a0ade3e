package uftt

import (
	"context"
	"io"
	"net"
	"net/netip"
	"testing"
	"testing/synctest"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/testutil"
)

const alice6, bob6 = "[fd00::2]:47189", "[fd00:1::3]:47189"

var dualStackCases = map[string]struct {
	says  map[string]string // by address
	hosts int
}{
	"one host":              {map[string]string{alice: shareV3, alice6: shareV3}, 1},
	"two alike on both":     {map[string]string{alice: shareV3, alice6: shareV3, bob: shareV3, bob6: shareV3}, 2},
	"two alike on IPv4":     {map[string]string{alice: shareV3, bob: shareV3}, 2},
	"another port":          {map[string]string{alice: shareV3, "[fd00::2]:1": shareV3}, 2},
	"another share":         {map[string]string{alice: shareV3, alice6: "03000000 02 03616264 02626f"}, 2},
	"another nickname":      {map[string]string{alice: shareV3, alice6: "03000000 02 03616263 02626e"}, 2},
	"nothing to tell it by": {map[string]string{alice: helloBack, alice6: helloBack}, 2},
}

func TestANodeCountsAHostOnBothIPVersionsOnce(t *testing.T) {
	for name, c := range dualStackCases {
		t.Run(name, func(t *testing.T) {
			withLAN(t, func(t *testing.T, l *lan) {
				node := l.start(home, Offer{})
				for addr, packet := range c.says {
					l.send(addr, testutil.Hex(packet))
				}
				synctest.Wait()
				if got := node.Counts(); got["hosts"] != c.hosts || got["shares"] > c.hosts {
					t.Errorf("%v, want %d hosts", got, c.hosts)
				}
			})
		})
	}
}

func TestACrawlCountsAHostOnBothIPVersionsOnce(t *testing.T) {
	for name, c := range dualStackCases {
		synctest.Test(t, func(t *testing.T) {
			var seeds []netip.AddrPort
			for addr := range c.says {
				seeds = append(seeds, netip.MustParseAddrPort(addr))
			}
			cfg := crawl.Config{Protocol: Crawler{}, Workers: 4, Dial: func(_ context.Context, _ string, addr netip.AddrPort) (net.Conn, error) {
				ours, theirs := net.Pipe()
				go func() { _, _ = io.Copy(io.Discard, theirs) }()
				go func() { _, _ = theirs.Write(testutil.Hex(c.says[addr.String()])) }()
				return ours, nil
			}}
			report, err := crawl.New(cfg, node.FromAddrs(seeds...)).Run(t.Context())
			if err != nil || report.Reachable != c.hosts || report.Size.Nodes != c.hosts || report.Duplicates != len(seeds)-c.hosts {
				t.Errorf("%s: %+v, %v", name, report.Summary, err)
			}
		})
	}
}
