package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/internal/testutil/natstest"
)

func ethereumCrawl(network, seed string, more ...string) []string {
	return append([]string{"crawl", "--network", network, "--seed", seed, "--timeout", "10s"}, more...)
}

// Geth waits only half a second for a pong, and signatures are slow under the race detector. So this test runs alone.
func TestEthereumCrawlFindsEveryGethNode(t *testing.T) {
	const nodes = 60
	geth := testutil.RunRealNodes(t, "ethereum", fmt.Sprint("-nodes=", nodes))
	signed, enode, _ := strings.Cut(geth.Ready, " ")
	for network, seed := range map[string]string{"discv4": enode, "discv5": signed} {
		out := filepath.Join(t.TempDir(), "crawl.jsonl")
		s := result[crawl.Summary](t, ethereumCrawl(network, seed, "--out", out)...)
		if s.Discovered != nodes || s.Reachable != nodes || s.Size.Basis != size.Exact || s.Chains["eth:07c9462e"] != nodes/3 ||
			s.Figures["no_client_full"] != nodes/6 || s.Figures["no_client_refused"] != nodes/6 || s.ChainNames["opstack:8453"] != "Base" {
			t.Errorf("%s: %+v, %+v", network, s, s.Size)
		}

		records := map[string][]record.Record{}
		file := must(os.Open(out))
		check(record.Read(file, func(rec record.Record) { records[rec.ID] = append(records[rec.ID], rec) }))
		check(file.Close())
		for _, node := range regexp.MustCompile(`node (\S+) (\S+) (\S+)`).FindAllStringSubmatch(geth.Output(), -1) {
			agent := strings.NewReplacer("full", "", "closed", "").Replace(node[3])
			if got := records[node[1]]; len(got) != 1 || got[0].Chain != node[2] || got[0].Agent != agent || len(got[0].Peers) < nodes/2 {
				t.Errorf("%s: %s has the records %+v", network, node[0], got)
			}
		}

		must(fmt.Fprintln(geth.Stdin, network))
		packets := must(strconv.Atoi(must(geth.Await(network + `: packets (\d+) `))))
		if strangers := must(geth.Await(network + `: .*strangers (\d+)\n`)); packets > 10*nodes || strangers != "0" {
			t.Errorf("%s: the nodes got %d packets, and %s discv5 tables hold the crawler", network, packets, strangers)
		}
		t.Logf("%s: %.1f packets a node", network, float64(packets)/nodes)
	}
}

func TestEthereumSimulationIsCountedAlikeEverywhere(t *testing.T) {
	t.Parallel()
	for _, network := range []string{"discv4", "discv5"} {
		t.Run(network, func(t *testing.T) {
			t.Parallel()
			_, seed := startSim(t, "--network", network, "--nodes", "20", "--busy", "0.2")
			out := filepath.Join(t.TempDir(), "crawl.jsonl")
			whole := result[crawl.Summary](t, ethereumCrawl(network, seed, "--out", out)...)
			mainnet := whole.Chains["eth:07c9462e"]
			isWhole := func(s crawl.Summary) bool {
				return s.Size.Nodes == 20 && s.Size.Basis == size.Exact && s.Chains["eth:07c9462e"] == mainnet && mainnet > 0 &&
					s.ChainNames["eth:07c9462e"] != "" && s.Figures["no_client_full"] > 0
			}
			if !isWhole(whole) {
				t.Fatalf("%+v, %+v", whole, whole.Size)
			}
			stdout, _ := expect(t, 0, "report", out)
			expectText(t, stdout, "20 nodes (exact", "Many chains share this network", "Mainnet execution", "Geth")

			first, _, _ := strings.Cut(string(must(os.ReadFile(out))), "\n")
			cut := writeInto(t, t.TempDir(), "cut.jsonl", first+"\n")
			if s := result[crawl.Summary](t, "crawl", "--network", network, "--out", cut, "--resume", "--timeout", "10s"); !isWhole(s) {
				t.Errorf("resumed: %+v, %+v", s, s.Size)
			}

			args := ethereumCrawl(network, seed, "--nats", natstest.Start(t).URL, "--job", network, "--json")
			for _, worker := range []*process{start(t, args...), start(t, args...)} {
				var s crawl.Summary
				if code := worker.wait(); code != 0 || json.Unmarshal([]byte(worker.stdout.String()), &s) != nil || !isWhole(s) {
					t.Errorf("a shared crawl: exit %d: %s%s", code, &worker.stdout, &worker.stderr)
				}
			}

			w := startWatched(t, "--watch", network+"="+seed)
			w.awaitSize(network, anySize)
			expectText(t, w.get("/metrics"),
				fmt.Sprintf(`horizond_chain_nodes{chain="eth:07c9462e",name="Mainnet execution, BPO2",network=%q} %d`, network, mainnet))
			expectText(t, w.get("/"), "(all chains)", "Many chains share this network", "Mainnet execution, BPO2")
		})
	}
}

func TestEthereumSampleGivesEachChainAnInterval(t *testing.T) {
	t.Parallel()
	_, seed := startSim(t, "--network", "discv5", "--nodes", "1000")
	stdout, _ := expect(t, 0, ethereumCrawl("discv5", seed, "--budget", "450")...)
	if !regexp.MustCompile(`(?s)Size of discv5: about.*eth2:8c9f62fe +Mainnet consensus, BPO2 +\d+ \(\d+ to [\d,]+\) +.*Lighthouse`).MatchString(stdout) {
		t.Error(stdout)
	}
}

func TestSilenceInDiscv4PointsAtTheClock(t *testing.T) {
	t.Parallel()
	_, seed := startSim(t, "--network", "discv4", "--nodes", "1", "--loss", "1")
	_, stderr := expect(t, 1, ethereumCrawl("discv4", seed, "--timeout", "50ms")...)
	expectText(t, stderr, "a wrong clock")
}
