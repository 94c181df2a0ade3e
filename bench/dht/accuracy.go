package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"net/netip"
	"strings"
	"syscall"

	"github.com/dustin/go-humanize"
	"golang.org/x/sync/errgroup"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/udp/udptest"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/network/dht"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/size"
)

type row struct {
	faults             string
	dead, fakers, loss float64
}

var rows = []row{
	{faults: "none"},
	{faults: "40% dead", dead: 0.4},
	{faults: "1% fakers", fakers: 0.01},
	{faults: "both, 10% loss", dead: 0.4, fakers: 0.01, loss: 0.1},
	{faults: "80% dead", dead: 0.8},
}

// accuracy prints a table of estimates. Each row has a network of its own, and
// each run its own targets.
func accuracy(nodes, runs, queries int, only string) error {
	budgets := []int{3000, 20_000}
	if queries > 0 {
		budgets = []int{queries}
	}
	fmt.Println("Median absolute error / median bias / median half-width / runs whose range holds the truth, in %.")
	fmt.Println("\n| nodes | faults | queries | result |\n|---|---|---|---|")
	for _, r := range rows {
		if !strings.HasPrefix(r.faults, only) {
			continue
		}
		s, err := dht.Network.Simulate(sim.Config{Nodes: nodes, Dead: r.dead, Seed: rand.Uint64()}, network.SimOptions{Fakers: r.fakers})
		if err != nil {
			return err
		}
		for _, budget := range budgets {
			sizes, err := estimates(s, r.loss, budget, runs)
			if err != nil {
				return err
			}
			fmt.Printf("| %s | %s | %s | %s |\n", humanize.Comma(int64(nodes)), r.faults, humanize.Comma(int64(budget)), summarise(sizes, s.Truth().Nodes()))
		}
		s.Close()
	}
	return nil
}

func estimates(s *sim.Simulation, loss float64, budget, runs int) ([]*size.Size, error) {
	const atOnce = 12 // a run spends most of its time waiting for the limit on one host
	sizes := make([]*size.Size, runs)
	var group errgroup.Group
	group.SetLimit(atOnce)
	for i := range sizes {
		group.Go(func() error {
			cfg := crawl.Config{Budget: budget, RandomSeed: rand.Uint64(), ListenPacket: inMemory(s, loss)}
			report, err := crawlHere(cfg, s.Node(0).Addr())
			sizes[i] = report.Size
			return err
		})
	}
	return sizes, group.Wait()
}

// inMemory loses datagrams in each direction. What gets no answer fails at once,
// which spares the time-outs.
func inMemory(s *sim.Simulation, loss float64) func(netip.Addr) (net.PacketConn, error) {
	return func(local netip.Addr) (net.PacketConn, error) {
		c := new(impatientConn)
		conn, err := udptest.Listen(func(to netip.AddrPort, packet []byte) [][]byte {
			replies := s.Answer(to, to, packet)
			c.answered = len(replies) > 0 && rand.Float64() >= loss && rand.Float64() >= loss
			if !c.answered {
				return nil
			}
			return replies
		})(local)
		c.PacketConn = conn
		return c, err
	}
}

type impatientConn struct {
	net.PacketConn
	answered bool
}

func (c *impatientConn) WriteTo(packet []byte, to net.Addr) (int, error) {
	n, err := c.PacketConn.WriteTo(packet, to)
	if !c.answered {
		return 0, syscall.ECONNREFUSED
	}
	return n, err
}

func summarise(sizes []*size.Size, truth int) string {
	var errs, biases, widths []float64
	covered, unsure := 0, 0
	for _, s := range sizes {
		bias := 100 * float64(s.Nodes-truth) / float64(truth)
		errs, biases = append(errs, math.Abs(bias)), append(biases, bias)
		if s.Basis != size.Estimate && s.Basis != size.Exact {
			unsure++
		}
		if s.High == nil {
			continue
		}
		widths = append(widths, 50*float64(*s.High-s.Low)/float64(s.Nodes))
		if s.Low <= truth && truth <= *s.High {
			covered++
		}
	}
	text := fmt.Sprintf("%.1f / %+.1f / %.1f / %d", rig.SpreadOf(errs).Median, rig.SpreadOf(biases).Median, rig.SpreadOf(widths).Median, 100*covered/len(sizes))
	if unsure > 0 {
		text += fmt.Sprintf(" (%d%% rough or a bound)", 100*unsure/len(sizes))
	}
	return text
}
