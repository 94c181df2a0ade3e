package web

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/monitor/store"
	"github.com/horizond/horizond/internal/size"
)

func TestPageShowsEveryPartAsText(t *testing.T) {
	page := serveAll(t, 1234).get(200, `/?filter="><img+src=x>`)
	contains(t, page, `id="link-count">1,234<`, `id="fleet-nodes">25<`, "UDP firewalled", "chat: flood", "about 8 nodes", "95% interval: 7 to 9", "Crawl: gnutella", "&lt;img src=x")
	if strings.Contains(page, "<img src=x") {
		t.Error("text from a peer became markup")
	}
}

func TestEmptyPageExplainsItself(t *testing.T) {
	contains(t, serve(t, Config{Engine: idleEngine()}).get(200, "/"), "No links yet", "--seeds", "No link is open")
}

func TestAllLinksAreSortedAndFiltered(t *testing.T) {
	s := serveAll(t, 2500)
	for query, want := range map[string][]string{
		"":                              {"1", "2", "100 of 2,500"},
		"sort=in&order=descending":      {"2500", "2499", "100 of 2,500"},
		"filter=SHAREAZA+:24":           {"24", "240", "100 of 111 matching, among 2,500"},
		"sort=reports&order=descending": {"1", "2500", "100 of 2,500"},
	} {
		part := s.get(200, "/dashboard/links?"+query)
		ports := regexp.MustCompile(`127\.0\.0\.1:(\d+)`).FindAllStringSubmatch(part, 2)
		equal(t, query, []string{ports[0][1], ports[1][1]}, want[:2])
		contains(t, part, want[2])
	}
}

func TestMissingSamplesBreakTheLine(t *testing.T) {
	var samples []store.Sample
	for _, minute := range []time.Duration{0, 1, 3, 4} {
		samples = append(samples, store.Sample{Time: noon.Add(minute * time.Minute), Values: store.Values{"links": 30}})
	}
	c, err := draw("", timelineOf(samples, subject{lines: []line{{"links", "links"}, {"absent", ""}}}, noon.Add(4*time.Minute), 4*time.Minute, time.Minute), nil)
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "values", c.JSON, `{"start":"2026-01-31T12:00:00Z","step":60,"series":[{"name":"links","values":[30,30,null,30,30]}],"meanOf":"60 s"}`)
	equal(t, "axis", c.Up, []string{"40", "30", "20", "10", "0"})
	// The labels and the pointer rely on the plot filling its box exactly.
	contains(t, strings.ReplaceAll(string(c.Plot), "\n", " "),
		`d="M 0 100 L 300 100" style="stroke-width:2;stroke:var(--series-1)`, `d="M 900 100 L 1200 100"`)
}

func TestMeter(t *testing.T) {
	var m meter
	for second := range uint64(30) {
		in := map[string]engine.Traffic{"ping": {Messages: second * second, Bytes: 23 * second}, "pong": {Messages: 100 * second}}
		m.add(&engine.Snapshot{Time: noon.Add(time.Duration(second) * time.Second), Loops: []engine.LoopStats{{Links: 1, In: in}, {}}})
	}
	rates, recent := m.read()
	equal(t, "means", rates, []loopRate{{Links: 1, In: 100 + (29*29-19*19)/10, Bytes: 23}, {}})
	equal(t, "last second", *recent.Series[0].Latest(), 100+29*29-28*28)
}

func TestMetrics(t *testing.T) {
	text := serveAll(t, 10).get(200, "/metrics")
	contains(t, text,
		`horizond_hop_direct_peers{field="nodes",hop="1"} 10`,
		`horizond_horizon_peers{field="sharing"} 7`,
		`horizond_hsep_bytes{hop="1"} 8.2944e+07`,
		`horizond_links_by_client{client="shareaza"} 9`,
		`horizond_links_by_client{client="other"} 1`,
		`horizond_message_bytes_total{direction="in",loop="0",type="pong"} 185`,
		`horizond_drops_total{reason="malformed"} 2`,
		`horizond_firewalled{protocol="udp"} 1`,
		`horizond_network_figure{figure="users",network="chat"} 2`,
		`horizond_network_drops_total{network="chat",reason="flood"} 7`,
		`horizond_crawl_estimate_nodes{bound="high",network="gnutella"} 9`,
		`horizond_network_nodes{network="gnutella"} 8`,
		`horizond_network_nodes_low{network="gnutella"} 7`,
		`horizond_network_nodes_high{network="gnutella"} 9`,
		`horizond_network_size_warning{code="clusters",network="gnutella"} 1`,
		`horizond_fleet_member_nodes{member="rome"} 20`,
	)
	if problems, err := promlint.New(strings.NewReader(text)).Lint(); err != nil || len(problems) > 0 {
		t.Errorf("lint: %v, %v", problems, err)
	}
}

func TestASizeWhoseNextCrawlIsLongOverdueLooksOld(t *testing.T) {
	for age, want := range map[time.Duration]string{20 * time.Minute: ">Live<", 3 * time.Hour: "That was 3 h ago"} {
		networks, measured := new(monitor.Networks), time.Now().Add(-age)
		networks.Schedule("dht", "Mainline DHT", 15*time.Minute)
		networks.Post(monitor.Crawl{Time: measured, Network: "dht", Size: &size.Size{Nodes: 5, Time: measured}})
		contains(t, serve(t, Config{Engine: idleEngine(), Networks: networks}).get(200, "/"), want)
	}
}

func TestANetworksNameMayHaveDots(t *testing.T) {
	sizes, others := subjectsFor([]string{"crawl.libp2p:/kad/1.0.0.reachable", "size.libp2p:/kad/1.0.0.low", "size.libp2p:/kad/1.0.0.nodes"}, nil)
	equal(t, "sizes", len(sizes), 1)
	equal(t, "titles", []string{sizes[0].Title, others[len(others)-1].Title}, []string{"Size: libp2p:/kad/1.0.0", "Crawl: libp2p:/kad/1.0.0"})
}
