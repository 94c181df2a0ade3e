// Package metrics shows a server's figures to Prometheus. A scrape reads only
// snapshots, and no label holds text from a peer.
package metrics

import (
	"runtime"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/monitor/fleet"
	"github.com/horizond/horizond/internal/monitor/store"
	"github.com/horizond/horizond/internal/sys/version"
)

// NewRegistry returns the metrics of p, of its store and of the process.
func NewRegistry(p monitor.Sources, st *store.Store) *prometheus.Registry {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collector{p, st},
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
	)
	return registry
}

type collector struct {
	sources monitor.Sources
	store   *store.Store
}

// Describe sends nothing: which metrics exist depends on what the server has seen.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(ch chan<- prometheus.Metric) {
	out, snapshot := scrape(ch), c.sources.Engine.Snapshot()
	out.add(buildInfo, 1, version.String(), runtime.Version())
	out.horizon(snapshot)
	out.links(snapshot)
	out.traffic(snapshot)
	out.pool(snapshot)
	for _, network := range c.sources.Networks.All() {
		out.network(network)
		out.size(network)
	}
	if c.sources.Census != nil {
		for _, overview := range c.sources.Census.Overviews() {
			out.census(overview)
		}
	}
	if c.sources.Fleet != nil {
		out.fleet(c.sources.Fleet.Status())
	}
	for _, fault := range c.store.Faults() {
		out.add(storageFailing, oneIf(fault.Err != nil), fault.File)
		out.add(storageSetAside, float64(fault.SetAside), fault.File)
	}
}

type scrape chan<- prometheus.Metric

func (out scrape) add(f family, value float64, labels ...string) {
	metric, err := prometheus.NewConstMetric(f.desc, f.kind, value, labels...)
	if err != nil {
		metric = prometheus.NewInvalidMetric(f.desc, err)
	}
	out <- metric
}

func oneIf(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func (out scrape) counts(f family, c counters.Counts, labels ...string) {
	out.add(f, float64(c.Sharing), append(labels, "sharing")...)
	out.add(f, float64(c.BearShare), append(labels, "bearshare")...)
	out.add(f, float64(c.Authenticated), append(labels, "authenticated")...)
}

func (out scrape) horizon(s *engine.Snapshot) {
	for _, h := range s.Hops {
		hop := strconv.Itoa(h.Hop)
		out.add(hopDirect, float64(h.Direct.Nodes), hop, "nodes")
		out.counts(hopDirect, h.Direct.Counts, hop)
		out.counts(hopReported, h.Reported, hop)
	}
	out.add(direct, float64(s.Direct.Nodes), "nodes")
	out.counts(direct, s.Direct.Counts)
	out.counts(reported, s.Reported)
	out.counts(atLeast, s.AtLeast)
	out.counts(horizon, s.Horizon)
	out.add(saturated, oneIf(s.Saturated))
	for _, row := range s.HSEP {
		hop := strconv.Itoa(row.Hop)
		out.add(hsepNodes, float64(row.Nodes), hop)
		out.add(hsepFiles, float64(row.Files), hop)
		out.add(hsepBytes, float64(row.KiB)*1024, hop)
	}
}

func (out scrape) links(s *engine.Snapshot) {
	l := s.Links
	out.add(links, float64(l.Total))
	for kind, count := range map[string]int{
		"leaf": l.Leaves, "ultrapeer": l.Total - l.Leaves,
		"outgoing": l.Outgoing, "incoming": l.Total - l.Outgoing,
		"deflate": l.Deflate, "authenticated": l.Authenticated,
	} {
		out.add(linksByKind, float64(count), kind)
	}
	byClient := make([]int, len(linkClients))
	for agent, count := range s.Agents {
		byClient[clientOf(agent, linkClients)] += count
	}
	for i, count := range byClient {
		out.add(linksByClient, float64(count), linkClients[i])
	}
	for protocol, state := range map[string]engine.Reachability{"tcp": s.Firewall.TCP, "udp": s.Firewall.UDP} {
		if state == engine.Open || state == engine.Firewalled {
			out.add(firewalled, oneIf(state == engine.Firewalled), protocol)
		}
	}
}

func (out scrape) traffic(s *engine.Snapshot) {
	for i, stats := range s.Loops {
		loop := strconv.Itoa(i)
		out.add(loopLinks, float64(stats.Links), loop)
		for direction, byType := range map[string]map[string]engine.Traffic{"in": stats.In, "out": stats.Out} {
			for kind, t := range byType {
				out.add(messages, float64(t.Messages), loop, direction, kind)
				out.add(messageBytes, float64(t.Bytes), loop, direction, kind)
			}
		}
	}
	for reason, count := range s.Drops {
		out.add(drops, float64(count), reason)
	}
}

func (out scrape) pool(s *engine.Snapshot) {
	out.add(poolPeers, float64(s.Pool.Peers))
	out.add(poolByFlag, float64(s.Pool.FreePeerSlot), "free-peer")
	out.add(poolByFlag, float64(s.Pool.FreeLeafSlot), "free-leaf")
	out.add(poolByFlag, float64(s.Pool.BearShare), "bearshare")
	out.add(poolByFlag, float64(s.Pool.Ultrapeer), "ultra")
}

func (out scrape) network(n monitor.NetworkStatus) {
	for figure, count := range n.Counts {
		out.add(networkFigure, float64(count), n.Name, figure)
	}
	for reason, count := range n.Drops {
		out.add(networkDrops, float64(count), n.Name, reason)
	}
	c := n.Crawl
	if c == nil {
		return
	}
	for status, count := range map[string]int{
		"discovered": c.Discovered, "reachable": c.Reachable, "busy": c.Busy, "unreachable": c.Unreachable, "leaf": c.Leaves,
		"untried": c.Untried,
	} {
		out.add(crawlNodes, float64(count), n.Name, status)
	}
	for transport, count := range c.Transports {
		out.add(crawlTransports, float64(count), n.Name, transport)
	}
	for class, count := range c.Errors {
		out.add(crawlErrors, float64(count), n.Name, class)
	}
	out.add(crawlEdges, float64(c.Edges), n.Name)
	out.add(crawlDuration, c.Seconds, n.Name)
	out.add(crawlTime, float64(c.Time.Unix()), n.Name)
	if e := c.Estimate; e != nil {
		out.add(crawlEstimate, float64(e.Low), n.Name, "low")
		out.add(crawlEstimate, float64(e.Nodes), n.Name, "best")
		out.add(crawlEstimate, float64(e.High), n.Name, "high")
	}
}

func (out scrape) fleet(f fleet.Status) {
	out.add(fleetConnected, oneIf(f.Connected))
	out.add(fleetMembers, float64(len(f.Members)))
	out.add(fleetNodes, float64(f.Nodes))
	for _, m := range f.Members {
		out.add(memberNodes, float64(m.Nodes), m.Name)
		out.add(memberLinks, float64(m.Links), m.Name)
	}
}
