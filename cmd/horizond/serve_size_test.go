package main

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/horizond/horizond/internal/monitor/store"
	"github.com/horizond/horizond/internal/monitor/web"
	"github.com/horizond/horizond/internal/size"
)

type sizesReply struct{ Networks map[string]*size.Size }

func (w watched) awaitSize(network string, ok func(*size.Size) bool) *size.Size {
	w.t.Helper()
	return awaitReply(w, "size", func(r sizesReply) bool { return r.Networks[network] != nil && ok(r.Networks[network]) }).Networks[network]
}

func anySize(*size.Size) bool { return true }

func startSim(t *testing.T, args ...string) (p *process, addr string) {
	t.Helper()
	p = start(t, append([]string{"sim"}, args...)...)
	return p, p.stdout.await(t, `^ready (\S+)\n`)
}

func TestServeMeasuresSeveralNetworks(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	_, gnutella := startSim(t, "--nodes", "60", "--two-tier")
	_, skycoin := startSim(t, "--nodes", "25", "--network", "skycoin")
	w := startWatched(t, "--seeds", writeInto(t, dir, "hosts.txt", gnutella), "--links", "2", "--watch", "skycoin="+skycoin, "--crawl-out", filepath.Join(dir, "crawls"))

	if s := w.awaitSize("gnutella", anySize); s.Basis != size.Exact || s.Answering != 10 || s.Leaves != 50 || *s.High != 60 {
		t.Errorf("gnutella: %+v", s)
	}
	if s := w.awaitSize("skycoin", anySize); s.Nodes != 25 {
		t.Errorf("skycoin: %+v", s)
	}
	expectText(t, w.get("/metrics"),
		`horizond_network_nodes{network="gnutella"} 60`, `horizond_network_nodes_low{network="gnutella"} 60`,
		`horizond_network_nodes_high{network="gnutella"} 60`, `horizond_crawl_interval_seconds{network="skycoin"} 900`)
	awaitReply(w, "crawls", func(page struct{ Crawls []store.Crawl }) bool {
		return slices.ContainsFunc(page.Crawls, func(c store.Crawl) bool { return c.Network == "gnutella" && c.Size.Basis == size.Exact })
	})
	saved := orPanic(filepath.Glob(filepath.Join(dir, "crawls", "skycoin-*.jsonl")))
	if len(saved) != 1 {
		t.Fatalf("saved crawls: %v", saved)
	}
	if again := result[struct{ Reachable int }](t, "crawl", "--network", "skycoin", "--seeds", saved[0]); again.Reachable != 25 {
		t.Errorf("the saved crawl leads to %d nodes", again.Reachable)
	}
}

func TestAFailedCrawlIsNoSizeOfZero(t *testing.T) {
	t.Parallel()
	network, addr := startSim(t, "--nodes", "20")
	w := startWatched(t, "--watch", "gnutella="+addr, "--watch", "skycoin="+addr, "--crawl-every", "100ms", "--crawl-exclude", "127.1.0.20")
	w.awaitSize("gnutella", func(s *size.Size) bool { return s.Answering == 19 })
	_ = network.Process.Kill()

	w.stderr.await(t, `msg="crawl failed" network=gnutella cause="no node answered`)
	s := w.awaitSize("gnutella", func(s *size.Size) bool {
		return slices.ContainsFunc(s.Warnings, func(w size.Warning) bool { return w.Code == size.Stale })
	})
	if s.Nodes == 0 {
		t.Errorf("the earlier size became %+v", s)
	}
	expectText(t, w.get("/api/v1/size"), `"skycoin":null`)
	expectText(t, w.get("/"), "The latest crawl failed")
	expectText(t, w.get("/metrics"), `horizond_crawl_outage{network="gnutella"} 1`, `horizond_crawl_outage{network="skycoin"} 0`)
	if metrics := w.get("/metrics"); strings.Contains(metrics, "horizond_network_nodes{") || !strings.Contains(metrics, `horizond_crawl_failing{network="gnutella"} 1`) {
		t.Errorf("the metrics hide the failure:\n%.2000s", metrics)
	}
	for _, c := range fetchAPI[struct{ Crawls []store.Crawl }](t, w.http, "crawls?limit=1000").Crawls {
		if c.Network != "gnutella" || c.Reachable == 0 {
			t.Errorf("a failure was stored: %+v", c)
		}
	}
	for _, sample := range fetchAPI[struct{ Samples []store.Sample }](t, w.http, "history").Samples {
		if nodes, recorded := sample.Values["size.gnutella.nodes"]; recorded && nodes == 0 {
			t.Errorf("the history has %+v", sample)
		}
	}
}

func TestAFullCrawlGivesTheNodesAtEachHop(t *testing.T) {
	t.Parallel()
	_, addr := startSim(t, "--topology", writeInto(t, t.TempDir(), "graph.txt", "a b\na c\nb d\nc d\nd e\n"), "--modern", "1")
	w := startWatched(t, "--peer", addr, "--crawl-every", "1h")
	h := awaitReply(w, "horizon", func(h web.Horizon) bool { return h.Crawled != nil })
	if !slices.Equal(h.Crawled.Nodes, []int{1, 2, 1, 1}) {
		t.Errorf("got %v", h.Crawled.Nodes)
	}
	expectText(t, w.get("/"), "true, by the full crawl")
}

func TestScheduleFlagsAreChecked(t *testing.T) {
	t.Parallel()
	for want, args := range map[string][]string{
		"NETWORK=SOURCE":         {"--watch", "127.0.0.1:1"},
		`"napster" is not one`:   {"--watch", "napster=127.0.0.1:1"},
		"the port is not":        {"--watch", "skycoin=127.0.0.1:99999"},
		"no crawl is scheduled":  {"--watch", "skycoin=127.0.0.1:1", "--crawl-every", "off"},
		"--crawl-* flags":        {"--crawl-budget", "100"},
		"needs --seeds, --peer":  {"--crawl-every", "1h"},
		"neither a duration":     {"--crawl-every", "often"},
		"is not a share between": {"--crawl-precision", "10"},
	} {
		_, stderr := expect(t, exitUsage, watchedArgs(args...)...)
		expectText(t, stderr, want)
	}
	_, stderr := expect(t, exitFailure, watchedArgs("--watch", "skycoin=peers.txt")...)
	expectText(t, stderr, "peers.txt", "to name a host, add its port")

	w := startWatched(t, "--seeds", writeInto(t, t.TempDir(), "hosts.txt", "127.0.0.1:1"), "--crawl-every", "off")
	expectText(t, w.get("/api/v1/size"), `{"networks":{}}`)
}

func TestThePageLeadsWithTheSizeOfAStrictNetwork(t *testing.T) {
	t.Parallel()
	const nodes = 20_000
	tab := openBrowser(t)
	_, addr := startSim(t, "--nodes", fmt.Sprint(nodes), "--strict")
	w := startWatched(t, "--seeds", writeInto(t, t.TempDir(), "hosts.txt", addr))
	tab.do(chromedp.Navigate("http://" + w.http))
	s := w.awaitSize("gnutella", anySize)
	if math.Abs(float64(s.Nodes-nodes)) > nodes/10 {
		t.Errorf("got %s", orPanic(json.Marshal(s)))
	}
	tab.await("main section:first-of-type .headline", s.Headline())
	tab.await("#size-gnutella .basis", s.Range())
	tab.await("#band-gnutella .legend > *", "|nodes|range|means of 10 s|")
	tab.await("#view .warning", "cache pongs")
}
