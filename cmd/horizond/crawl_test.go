package main

import (
	"encoding/json"
	"encoding/xml"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/testutil"
)

// startGnutellaSim returns the address of the first node.
func startGnutellaSim(t *testing.T, args ...string) string {
	t.Helper()
	return start(t, append([]string{"sim"}, args...)...).stdout.await(t, `^ready (\S+)\n`)
}

func crawlCounts(t *testing.T, args ...string) string {
	t.Helper()
	s := result[crawl.Summary](t, append([]string{"crawl", "--workers", "64", "--timeout", "1m"}, args...)...)
	return fmt.Sprint(s.Discovered, s.Reachable, s.Busy, s.Unreachable, s.Leaves, s.Edges, s.Estimate)
}

func TestCrawlOutputsServeAsTopologyAndSeeds(t *testing.T) {
	seed := startGnutellaSim(t, "--nodes", "150")
	for _, extension := range []string{".jsonl", ".csv", ".graphml"} {
		out := filepath.Join(t.TempDir(), "crawl"+extension)
		want := crawlCounts(t, "--seed", seed, "--out", out)
		asSeeds, asTopology := crawlCounts(t, "--seeds", out), crawlCounts(t, "--seed", startGnutellaSim(t, "--topology", out))
		if !strings.HasPrefix(want, "150 150 0 0 0 ") || asSeeds != want || asTopology != want {
			t.Errorf("%s: crawled %s, as seeds %s, as a topology %s", extension, want, asSeeds, asTopology)
		}
	}
}

func TestCrawlSummaryForPeople(t *testing.T) {
	seed := startGnutellaSim(t, "--nodes", "200", "--dead", "0.2", "--busy", "0.2")
	stdout, stderr := expect(t, 0, "crawl", "--seed", seed)
	for _, want := range []string{"by a full crawl", "LimeWire", "Errors\n  reset", "2-3"} {
		if !strings.Contains(stdout, want) || stderr != "" {
			t.Errorf("no %q in:\n%s%s", want, stdout, stderr)
		}
	}
	if stdout, _ = expect(t, 0, "crawl", "--seed", seed, "--budget", "10"); !strings.Contains(stdout, "too small") {
		t.Errorf("with a tiny budget:\n%s", stdout)
	}
}

// startSlowCrawl returns once out holds some records.
func startSlowCrawl(t *testing.T, seed, out string) *process {
	t.Helper()
	p := start(t, "crawl", "--seed", seed, "--out", out, "--rate", "10", "--json")
	testutil.Eventually(t, "records", func() bool {
		content, _ := os.ReadFile(out)
		return strings.Count(string(content), "simulated") >= 2
	})
	return p
}

func TestCrawlKeepsWhatItFoundOnCtrlC(t *testing.T) {
	out := filepath.Join(t.TempDir(), "crawl.graphml")
	p := startSlowCrawl(t, startGnutellaSim(t, "--nodes", "200"), out)
	code := p.interrupt()
	var summary crawl.Summary
	var graph struct {
		Nodes []struct{} `xml:"graph>node"`
		Edges []struct{} `xml:"graph>edge"`
	}
	content, _ := os.ReadFile(out)
	if json.Unmarshal([]byte(p.stdout.String()), &summary) != nil || xml.Unmarshal(content, &graph) != nil ||
		code != 0 || summary.Estimate != nil || len(graph.Nodes) != summary.Discovered || len(graph.Edges) != summary.Edges {
		t.Errorf("exit %d, %s%s\n%s", code, &p.stdout, &p.stderr, content)
	}
}

func TestCrawlResumesAfterAKill(t *testing.T) {
	seed, out := startGnutellaSim(t, "--nodes", "200"), filepath.Join(t.TempDir(), "crawl.jsonl")
	p := startSlowCrawl(t, seed, out)
	_ = p.Process.Kill()
	p.wait()
	got, want := crawlCounts(t, "--resume", "--out", out), crawlCounts(t, "--seed", seed)
	if content, _ := os.ReadFile(out); got != want || strings.Count(string(content), "\n") != 200 {
		t.Errorf("got %s, want %s, in:\n%s", got, want, content)
	}
}

func TestCrawlWithinALowFileLimit(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("has no file limit")
	}
	seed := startGnutellaSim(t, "--nodes", "200", "--latency", "20ms")
	p := startProgram(t, "sh", "-c", `ulimit -n 48 && exec "$0" "$@"`, os.Args[0], "crawl", "--seed", seed, "--json")
	if code := p.wait(); code != 0 || !strings.Contains(p.stdout.String(), `"reachable":200,`) {
		t.Errorf("exit %d: %s%s", code, &p.stdout, &p.stderr)
	}
}

func TestCrawlAndSimExplainWrongCalls(t *testing.T) {
	seed := startGnutellaSim(t, "--nodes", "2")
	for _, c := range []struct {
		code       int
		args, want string
	}{
		{2, "crawl", "--seed"},
		{2, "crawl --seed 127.0.0.1:99999", "port"},
		{2, "crawl --seed " + seed + " --out x.xlsx", ".graphml"},
		{2, "crawl --seed " + seed + " --out x.csv --resume", ".jsonl"},
		{2, "crawl --seed " + seed + " --network napster", "gnutella"},
		{1, "crawl --seeds -", "stdin: lists no address"},
		{1, "crawl --seed " + seed + " --exclude 127.0.0.0/8", "no seed answered"},
		{2, "sim --dead 30", "from 0 to 1"},
		{2, "sim --nodes 0", "--nodes"},
		{1, "sim --topology missing.txt", "missing.txt"},
	} {
		if _, stderr := expect(t, c.code, strings.Fields(c.args)...); !strings.Contains(stderr, c.want) {
			t.Errorf("%s: no %q in %s", c.args, c.want, stderr)
		}
	}
}
