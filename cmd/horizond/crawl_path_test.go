package main

import (
	"encoding/json"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/monitor/store"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/all"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/testutil/natstest"
)

// troubledPath simulates a network, and calls onContact with the number of each contact that reaches a node.
func troubledPath(t *testing.T, name string, cfg sim.Config, onContact func(int64)) (seed string, truth int) {
	t.Helper()
	if !sim.SharesSocket {
		t.Skip("needs a loopback address for each node")
	}
	n := orPanic(all.Networks.Find(name))
	var contacts atomic.Int64
	protocol := n.Simulator(network.SimOptions{})
	n.Simulator = func(network.SimOptions) (counted sim.Protocol) {
		if name == "gnutella" {
			counted.TCP = func(node sim.Node, conn net.Conn) {
				onContact(contacts.Add(1))
				protocol.TCP(node, conn)
			}
			return counted
		}
		counted.UDP = func(node sim.Node, from netip.AddrPort, packet []byte) [][]byte {
			onContact(contacts.Add(1))
			return protocol.UDP(node, from, packet)
		}
		return counted
	}
	simulation := orPanic(n.Simulate(cfg, network.SimOptions{}))
	t.Cleanup(simulation.Close)
	return simulation.Node(0).Addr().String(), simulation.Linked().Nodes()
}

// cutOff starts an outage of the given length at one contact. The simulator's clock moves only for that.
func cutOff(t *testing.T, name string, nodes int, at int64, length time.Duration) (seed string, truth int) {
	t.Helper()
	clock := clockwork.NewFakeClock()
	cfg := sim.Config{Graph: topology.Families["random"](nodes, 1), Outage: sim.Outage{After: time.Second, For: length}, Clock: clock}
	return troubledPath(t, name, cfg, func(contact int64) {
		if contact == at {
			clock.Advance(time.Second)
			time.AfterFunc(length, func() { clock.Advance(length) })
		}
	})
}

// The ways to measure a network, each with a timeout of a second.
var measures = map[string]func(t *testing.T, name, seed string) *size.Size{
	"full": func(t *testing.T, name, seed string) *size.Size {
		return result[crawl.Summary](t, "crawl", "--network", name, "--seed", seed, "--timeout", "1s").Size
	},
	"sampled": func(t *testing.T, name, seed string) *size.Size {
		return result[crawl.Summary](t, "crawl", "--network", name, "--seed", seed, "--timeout", "1s", "--budget", "450").Size
	},
	"shared": func(t *testing.T, name, seed string) *size.Size {
		args := []string{"crawl", "--network", name, "--seed", seed, "--timeout", "1s", "--nats", natstest.Start(t).URL, "--job", "j"}
		start(t, args...)
		return result[crawl.Summary](t, args...).Size
	},
	"served": func(t *testing.T, name, seed string) *size.Size {
		return startWatched(t, "--watch", name+"="+seed, "--crawl-every", "1h", "--crawl-timeout", "1s").awaitSize(name, anySize)
	},
}

func TestACrawlMendsATroubledPath(t *testing.T) {
	t.Parallel()
	const nodes = 600
	troubles := map[string]func(t *testing.T, name string) (seed string, truth int){
		"outage": func(t *testing.T, name string) (string, int) { return cutOff(t, name, nodes, 150, 4*time.Second) },
		"capacity": func(t *testing.T, name string) (string, int) {
			cfg := sim.Config{Graph: topology.Families["random"](nodes, 1), Capacity: 40, Latency: 50 * time.Millisecond}
			return troubledPath(t, name, cfg, func(int64) {})
		},
	}
	// These mostly wait, so they run side by side whatever -parallel says.
	for _, name := range []string{"gnutella", "g2"} {
		var cases sync.WaitGroup
		for trouble, simulate := range troubles {
			for way, measure := range measures {
				cases.Go(func() {
					t.Run(name+"/"+trouble+"/"+way, func(t *testing.T) {
						seed, truth := simulate(t, name)
						s := measure(t, name, seed)
						isRight := s.Basis == size.Exact && s.Nodes == truth
						if way == "sampled" {
							isRight = s.Low*2/3 <= truth && (s.High != nil && truth <= *s.High*3/2 || s.Warns(size.Clusters))
						}
						if !isRight {
							t.Errorf("got %+v, want %d", s, truth)
						}
					})
				})
			}
		}
		cases.Wait()
	}
}

func TestAnOutageThatLastsFailsTheCrawl(t *testing.T) {
	t.Parallel()
	seed, truth := cutOff(t, "gnutella", 300, 100, time.Hour)
	stdout, stderr := expect(t, 1, "crawl", "--seed", seed, "--timeout", "500ms", "--outage-wait", "1s", "--json")
	var got crawl.Summary
	if json.Unmarshal([]byte(stdout), &got) != nil || got.Size.Basis != size.AtLeast || !got.Size.Warns(size.Outage) || got.Size.Nodes >= truth {
		t.Errorf("got %s%s", stdout, stderr)
	}
}

func TestServeKeepsTheLastGoodSizeThroughAnOutage(t *testing.T) {
	t.Parallel()
	seed, truth := cutOff(t, "gnutella", 100, 150, time.Hour) // in the second crawl
	w := startWatched(t, "--watch", "gnutella="+seed, "--crawl-every", "1s", "--crawl-timeout", "1s", "--outage-wait", "0", "--crawl-workers", "8")
	w.stderr.await(t, `msg="crawl failed" network=gnutella cause="outage`)
	if s := w.awaitSize("gnutella", func(s *size.Size) bool { return s.Warns(size.Stale) }); s.Nodes != truth {
		t.Errorf("the size became %+v", s)
	}
	crawls := fetchAPI[struct{ Crawls []store.Crawl }](t, w.http, "crawls").Crawls
	if slices.ContainsFunc(crawls, func(c store.Crawl) bool { return c.Reachable != truth }) {
		t.Errorf("stored %+v", crawls)
	}
}

func TestServeAdvisesItsOwnFlags(t *testing.T) {
	t.Parallel()
	w := startWatched(t, "--watch", "gnutella="+startGnutellaSim(t, "--nodes", "200"), "--crawl-budget", "20")
	if text := w.awaitSize("gnutella", anySize).Warnings[0].Text; !strings.Contains(text, " --crawl-budget") {
		t.Error(text)
	}
}
