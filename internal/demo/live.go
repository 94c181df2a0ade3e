package demo

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/cespare/xxhash/v2"
	"github.com/dustin/go-humanize"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/daemon"
	"github.com/horizond/horizond/internal/sim/topology"
)

func (d *Demo) notice() string {
	return fmt.Sprintf("This network is simulated. Its nodes come and go, and its true size is now %s. "+
		"Its countries and ASes are invented.", humanize.Comma(d.trueSize.Load()))
}

func (d *Demo) recount() { d.trueSize.Store(int64(d.simulation.LinkedTo(d.self.ID).Nodes())) }

// LiveConfig is that of a server that shows a change in the network within seconds.
func (d *Demo) LiveConfig() daemon.Config {
	const pongsPerSecond, visitsPerSecond = 100_000, 10_000
	d.recount()
	cfg := daemon.Config{Engine: engine.DefaultConfig(), Data: daemon.None, Notice: d.notice}
	cfg.Schedule = daemon.Schedule{
		Every: new(time.Duration(2+d.simulation.Len()/visitsPerSecond) * time.Second),
		Crawl: d.crawlConfig(),
	}
	cfg.Schedule.Crawl.Locate, cfg.Schedule.Crawl.Timeout = inventedPlace, time.Second
	if !d.HasHorizon() {
		cfg.Engine.Listen = "127.0.0.1:0"
		cfg.Schedule.Watches = []daemon.Watch{{Network: d.network, Seeds: d.starts()}}
		return cfg
	}
	cfg.Engine = d.engineConfig()
	cfg.Engine.PingEvery = time.Duration(2+len(cfg.Engine.Peers)*d.graph.Len()/pongsPerSecond) * time.Second
	cfg.Engine.ExpireAfter = 3 * cfg.Engine.PingEvery
	return cfg
}

// inventedPlace gives each address a place of its own, with a few places far
// more common than the rest.
func inventedPlace(ip netip.Addr) record.Place {
	const firstDocumentationASN, asns = 64496, 16
	countries := []string{"US", "DE", "BR", "FR", "JP", "CA", "NL", "GB", "PL", "AU", "IN", "ZA"}
	random := rand.New(rand.NewPCG(xxhash.Sum64(ip.AsSlice()), 0))
	skewed := func(n int) int { return int(random.Float64() * random.Float64() * float64(n)) }
	as := skewed(asns)
	return record.Place{
		Country: countries[skewed(len(countries))],
		ASN:     uint32(firstDocumentationASN + as), ASName: fmt.Sprintf("Invented Net %c", 'A'+as),
	}
}

// Churn has nodes leave and come back until ctx ends. Some stay for seconds and
// some for hours, as in real networks.
func (d *Demo) Churn(ctx context.Context) {
	const mostLeaving, returning = 0.3, 0.15 // chances in each second
	staying := d.backbone()
	for ticks := time.Tick(time.Second); ; {
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
		for id := range topology.Node(d.simulation.Len()) {
			switch node := d.simulation.Node(id); {
			case staying[id]:
			case node.Dead() && rand.Float64() < returning:
				node.Revive()
			case !node.Dead() && rand.Float64() < mostLeaving*math.Pow(node.Chance("churn"), 3):
				node.Kill()
			}
		}
		d.recount()
	}
}

// backbone returns nodes that keep all others connected to the first, whichever of those leave.
func (d *Demo) backbone() map[topology.Node]bool {
	nodes := map[topology.Node]bool{d.self.ID: true}
	if d.graph == nil {
		return nodes
	}
	reached := map[topology.Node]bool{d.self.ID: true}
	for _, level := range d.graph.Levels(d.self.ID, func(topology.Node) bool { return true }) {
		for _, n := range level {
			for _, other := range d.graph.Neighbours(n) {
				if !reached[other] {
					reached[other], nodes[n] = true, true
				}
			}
		}
	}
	return nodes
}
