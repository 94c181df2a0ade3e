package main

import (
	"encoding/json"
	"testing"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/testutil/natstest"
)

// Of the nodes of a two-tier network, a sixth are hubs.
const g2Hubs, g2Leaves = 200, 1000

func startG2Sim(t *testing.T, args ...string) string {
	t.Helper()
	return startGnutellaSim(t, append([]string{"--network", "g2", "--two-tier", "--nodes", "1200"}, args...)...)
}

func isWholeG2(s crawl.Summary) bool {
	return s.Reachable == g2Hubs && s.Leaves == g2Leaves && s.Discovered == g2Hubs+g2Leaves && s.Busy == 0 && s.Size.Nodes == s.Discovered
}

func TestG2CrawlFindsEveryHubAndLeafFromEachKindOfSeed(t *testing.T) {
	t.Parallel()
	seed := startG2Sim(t, "--latency", "5ms")
	for _, args := range [][]string{{"--seed", seed}, {"--seeds", "ukhl:" + seed}, {"--seeds", "g2://" + seed}} {
		s := result[crawl.Summary](t, append([]string{"crawl", "--network", "g2", "--workers", "64", "--timeout", "1m"}, args...)...)
		if !isWholeG2(s) || s.Agents["Envy 4.0 (simulated)"]+s.Agents["Shareaza 2.7 (simulated)"] != g2Hubs {
			t.Errorf("%v: %+v", args, s)
		}
	}
}

func TestG2CrawlOutlastsPacketLoss(t *testing.T) {
	t.Parallel()
	// The second source makes it all but impossible that no seed answers.
	seed := startG2Sim(t, "--loss", "0.1", "--nodes", "6000")
	s := result[crawl.Summary](t, "crawl", "--network", "g2", "--seed", seed, "--seeds", "g2://"+seed, "--timeout", "2s", "--workers", "64")
	if s.Reachable < 990 || s.Leaves < 4950 || s.Discovered > 6000 {
		t.Errorf("of 1000 hubs and 5000 leaves: %+v", s)
	}
}

func TestG2CrawlCanBeShared(t *testing.T) {
	t.Parallel()
	args := []string{"crawl", "--network", "g2", "--seed", startG2Sim(t), "--nats", natstest.Start(t).URL, "--job", "g2", "--workers", "16", "--timeout", "1m", "--json"}
	for _, worker := range []*process{start(t, args...), start(t, args...)} {
		var s crawl.Summary
		if code := worker.wait(); code != 0 || json.Unmarshal([]byte(worker.stdout.String()), &s) != nil || !isWholeG2(s) {
			t.Errorf("exit %d: %s%s", code, &worker.stdout, &worker.stderr)
		}
	}
}

func TestDecodeTellsG2ByItself(t *testing.T) {
	t.Parallel()
	stdout, _ := expect(t, 0, "decode", "474e44 00 0100 01 01  6c 0b 435241574c52  20 524c454146  18 52455854")
	expectText(t, stdout, "g2 CRAWLR", "wants leaves")
}
