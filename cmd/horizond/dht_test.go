package main

import (
	"encoding/json"
	"regexp"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/testutil/natstest"
)

func startDHTSim(t *testing.T, args ...string) string {
	t.Helper()
	return startGnutellaSim(t, append([]string{"--network", "dht"}, args...)...)
}

func TestDHTEstimateShowsItsFiguresAndWarnsOfFakers(t *testing.T) {
	t.Parallel()
	seed := startDHTSim(t, "--nodes", "20000", "--fakers", "0.05")
	stdout, _ := expect(t, 0, "crawl", "--network", "dht", "--seed", seed, "--budget", "2000")
	expectText(t, stdout, "Size of dht: about ", "95% interval", "Warning (fake_ids)", "distinct IPs", "pass BEP 42", "libtorrent/2.0.8")
}

func TestDHTCrawlCanBeShared(t *testing.T) {
	t.Parallel()
	args := []string{"crawl", "--network", "dht", "--seed", startDHTSim(t, "--nodes", "200"), "--nats", natstest.Start(t).URL, "--job", "dht", "--workers", "16", "--timeout", "1m", "--json"}
	for _, worker := range []*process{start(t, args...), start(t, args...)} {
		var s crawl.Summary
		if code := worker.wait(); code != 0 || json.Unmarshal([]byte(worker.stdout.String()), &s) != nil {
			t.Fatalf("exit %d: %s%s", code, &worker.stdout, &worker.stderr)
		}
		if s.Size.Nodes != 200 || s.Size.Basis != size.Exact || s.Size.Contacts != 600 || s.Figures["distinct_ips"] != 200 {
			t.Errorf("got %+v and %v", s.Size, s.Figures)
		}
	}
}

func TestDHTSimulationTakesNoTopology(t *testing.T) {
	t.Parallel()
	_, stderr := expect(t, 2, "sim", "--network", "dht", "--two-tier")
	expectText(t, stderr, "--nodes")
}

func TestDecodeTellsTheDHTByItself(t *testing.T) {
	t.Parallel()
	stdout, _ := expect(t, 0, "decode", "64 313a65 6c 6932303165 323a6f68 65 313a74 323a6161 313a79 313a65 65")
	expectText(t, stdout, "dht Error", "201")
}

func TestDHTUnderChurnHasNewNodesInEachCrawl(t *testing.T) {
	t.Parallel()
	seed := startDHTSim(t, "--nodes", "300", "--scenario", "churn", "--session-median", "5s", "--session-shape", "1")
	var known map[string]bool
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); {
		stdout, _ := expect(t, 0, "crawl", "--network", "dht", "--seed", seed, "--timeout", "200ms", "--out", "-")
		ids, newcomers := map[string]bool{}, 0
		for _, match := range regexp.MustCompile(`"id":"(\w+)"`).FindAllStringSubmatch(stdout, -1) {
			ids[match[1]] = true
			if !known[match[1]] {
				newcomers++
			}
		}
		if known == nil {
			known = ids
		} else if newcomers >= 30 && len(ids) >= 250 {
			return
		}
	}
	t.Error("no crawl found a whole network with newcomers")
}

func TestDHTSampleOnABadPath(t *testing.T) {
	t.Parallel()
	sample := func(t *testing.T, exit int, wait string, simFlags ...string) *size.Size {
		seed := startDHTSim(t, append(simFlags, "--nodes", "20000", "--latency", "50ms")...)
		stdout, _ := expect(t, exit, "crawl", "--network", "dht", "--seed", seed, "--budget", "2000", "--rate", "200", "--timeout", "2s", "--outage-wait", wait, "--json")
		var s crawl.Summary
		if err := json.Unmarshal([]byte(stdout), &s); err != nil {
			t.Fatal(err)
		}
		return s.Size
	}
	for name, flags := range map[string][]string{"an outage": {"--outage", "5s,3s"}, "a full router": {"--capacity", "8"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if got := sample(t, 0, "1m", flags...); got.High == nil || max(got.Nodes-20_000, 20_000-got.Nodes) > *got.High-got.Low {
				t.Errorf("got %+v", got)
			}
		})
	}
	t.Run("an outage that lasts", func(t *testing.T) {
		t.Parallel()
		if got := sample(t, 1, "1s", "--outage", "5s,1h"); got.Basis != size.AtLeast || !got.Warns(size.Outage) {
			t.Errorf("got %+v", got)
		}
	})
}
