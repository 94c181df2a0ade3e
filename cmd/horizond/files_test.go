package main

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/internal/testutil/natstest"
)

func caseFiles(t *testing.T, folder string) []string {
	t.Helper()
	files, _ := filepath.Glob(filepath.Join(testutil.Data(t, "cases/"+folder), "*"))
	if len(files) == 0 {
		t.Fatalf("cases/%s has no file", folder)
	}
	return files
}

func scratchFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestTopologiesInManyForms(t *testing.T) {
	for _, file := range caseFiles(t, "topology") {
		t.Run(filepath.Base(file), func(t *testing.T) {
			t.Parallel()
			stdout, stderr := expect(t, 0, "demo", "--topology", file, "--json")
			expectText(t, strings.Join(strings.Fields(stdout), ""), `"truth":[3,1,1,2]`)
			expectText(t, stderr, `msg="topology read" format=`, "nodes=8 edges=10")
		})
	}
}

func TestTopologyFormatSettlesADoubt(t *testing.T) {
	path := scratchFile(t, "graph.txt", "0 1 1\n1 0 0\n1 0 0\n")
	_, stderr := expect(t, 1, "demo", "--topology", path)
	expectText(t, stderr, "(edgelist)", "(matrix)", "--topology-format")
	p := start(t, "sim", "--topology", path, "--topology-format", "matrix")
	p.stderr.await(t, "format=matrix nodes=3 edges=2")
	expect(t, 2, "sim", "--topology", path, "--topology-format", "excel")
}

func TestSeedListsInManyForms(t *testing.T) {
	for _, file := range caseFiles(t, "seeds") {
		t.Run(filepath.Base(file), func(t *testing.T) {
			t.Parallel()
			out := filepath.Join(t.TempDir(), "crawl.jsonl")
			expect(t, 1, "crawl", "--seeds", file, "--timeout", "200ms", "--out", out) // nobody listens there
			f, err := os.Open(out)
			if err != nil {
				t.Fatal(err)
			}
			defer f.Close()
			var visited []string
			err = record.Read(f, func(r record.Record) { visited = append(visited, r.Addr.String()) })
			slices.Sort(visited)
			if got := fmt.Sprint(visited, err); got != "[127.3.0.1:7001 127.3.0.2:7001 127.3.0.3:7001] <nil>" {
				t.Error(got)
			}
		})
	}
}

// closedPort returns an address on which a listener has just been closed.
func closedPort(t *testing.T) string {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	return l.Addr().String()
}

func TestACrawlThatReachesNobodyKeepsTheOldFile(t *testing.T) {
	earlier := strings.Repeat("an earlier crawl\n", 1000)
	live, broker := startGnutellaSim(t, "--nodes", "5"), natstest.Start(t)
	for name, flags := range map[string][]string{"plain": nil, "shared": {"--nats", broker.URL, "--job", "keep"}} {
		t.Run(name, func(t *testing.T) {
			out := scratchFile(t, "crawl.csv", earlier)
			args := append([]string{"crawl", "--out", out, "--seed", closedPort(t)}, flags...)
			_, stderr := expect(t, 1, args...)
			expectText(t, stderr, "left as it was")
			if content, _ := os.ReadFile(out); string(content) != earlier {
				t.Errorf("the file now holds %.80q", content)
			}
			if flags != nil {
				args[len(args)-1] = "replace"
			}
			expect(t, 0, append(args, "--seed", live)...)
			content, _ := os.ReadFile(out)
			if text := string(content); !strings.HasPrefix(text, "addr,") || strings.Count(text, "\n") != 7 {
				t.Errorf("want a header, a dead node and five live ones, got %.600q", text)
			}
		})
	}
}

func TestHistoryTakesGrafanasTimes(t *testing.T) {
	w := startWatched(t)
	expectText(t, w.get("/api/v1/history?from=1769860800000&to=1769864400999&step=1w"),
		`"from":"2026-01-31T12:00:00Z","to":"2026-01-31T13:00:00Z","step":604800`)
	expectText(t, w.get("/api/v1/history?from=now-6h&to=now"), `"samples":`)
}
