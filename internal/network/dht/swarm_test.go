package dht

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"path/filepath"
	"testing"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/network/dht/dhttest"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/testutil"
)

func TestRealNodes(t *testing.T) {
	for family, count := range map[int]int{4: 60, 6: 12} {
		t.Run(fmt.Sprint("IPv", family), func(t *testing.T) {
			t.Parallel()
			if probe, err := net.ListenPacket("udp", "[::1]:0"); err == nil {
				probe.Close()
			} else if family == 6 {
				t.Skip("no IPv6 loopback:", err)
			}
			dir := t.TempDir()
			swarm, err := dhttest.Start(t.Context(), count, family, dir)
			if errors.Is(err, dhttest.ErrMissing) {
				t.Skip(err)
			}
			if err != nil {
				t.Fatal(err)
			}
			defer swarm.Stop()

			for _, file := range []string{"swarm.torrent", "session.state"} {
				seeds, err := Network.LoadSeeds(t.Context(), filepath.Join(dir, file))
				if err != nil {
					t.Fatal(err)
				}
				var addrs []netip.AddrPort
				for _, seed := range seeds {
					addrs = append(addrs, seed.Key.Addr)
				}
				r := run(t, crawl.Config{}, addrs...)
				if want := map[string]int{"libtorrent/" + swarm.Version: count}; !maps.Equal(r.Agents, want) || r.Size.Nodes != count {
					t.Errorf("from %s: agents %v and size %+v, want %v", file, r.Agents, r.Size, want)
				}
			}
			if banning := swarm.Banning(); len(banning) > 0 {
				t.Errorf("banned by %v", banning)
			}
		})
	}
}

// These nodes read a find_node's target from "info_hash".
func TestRealNodesOfAnacrolix(t *testing.T) {
	if !sim.SharesSocket {
		t.Skip("needs an address for each node")
	}
	t.Parallel()
	seed := netip.MustParseAddrPort(testutil.RunRealNodes(t, "anacrolix", "200").Ready)
	if got := run(t, crawl.Config{}, seed).Size; got.Nodes != 200 || got.Basis != size.Exact {
		t.Errorf("got %+v", got)
	}
	checkNear(t, run(t, crawl.Config{Budget: 1000}, seed).Size, 200)
}
