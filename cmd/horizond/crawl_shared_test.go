package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/internal/testutil/natstest"
)

func TestSharedCrawlOutlivesAWorkerAndTheServer(t *testing.T) {
	const password = "s3cr3t-word"
	var seed string
	want := crawl.Summary{Reachable: 62_561, Edges: 147_878}
	switch {
	case os.Getenv("HORIZOND_TEST_DATA") == "":
		seed = startGnutellaSim(t, "--nodes", "200", "--latency", "200ms")
		want = result[crawl.Summary](t, "crawl", "--seed", seed)
	case testutil.Race():
		seed = startGnutellaSim(t, "--topology", testutil.Data(t, "topologies/p2p-Gnutella08.txt"))
		want = crawl.Summary{Reachable: 6299, Edges: 20_776}
	default:
		seed = startGnutellaSim(t, "--topology", testutil.Data(t, "topologies/p2p-Gnutella31.txt"))
	}
	broker := natstest.Start(t, func(o *server.Options) { o.Username, o.Password = "crawler", password })
	url := strings.Replace(broker.URL, "://", "://crawler:"+password+"@", 1)
	dir := t.TempDir()
	startWorker := func(name string) *process {
		return start(t, "crawl", "--nats", url, "--job", "test", "--job-lease", "4s", "--seed", seed,
			"--workers", "64", "--timeout", "1m", "--json", "-v", "--out", filepath.Join(dir, name+".jsonl"))
	}
	awaitRecords := func(n int) {
		testutil.Eventually(t, "records", func() bool {
			info, err := os.Stat(filepath.Join(dir, "a.jsonl"))
			return err == nil && info.Size() > int64(n)*recordBytes
		})
	}

	workers, victim := map[string]*process{"a": startWorker("a"), "b": startWorker("b")}, startWorker("c")
	victim.stderr.await(t, "nats connected")
	awaitRecords(want.Reachable / 4)
	broker.Restart()
	awaitRecords(want.Reachable / 2)
	_ = victim.Process.Kill()

	for name, p := range workers {
		var got crawl.Summary
		if code := p.wait(); code != 0 || json.Unmarshal([]byte(p.stdout.String()), &got) != nil ||
			got.Reachable != want.Reachable || got.Discovered != want.Reachable || got.Edges != want.Edges {
			t.Fatalf("worker %s: exit %d: %s%s", name, code, &p.stdout, &p.stderr)
		}
		if strings.Contains(p.stderr.String(), password) {
			t.Errorf("the password is in: %s", &p.stderr)
		}
	}
	if a, b := workers["a"].stdout.String(), workers["b"].stdout.String(); a != b {
		t.Errorf("the summaries differ:\n%s%s", a, b)
	}
	a, _ := os.ReadFile(filepath.Join(dir, "a.jsonl"))
	b, _ := os.ReadFile(filepath.Join(dir, "b.jsonl"))
	if lines, distinct := countRecords(t, a); lines != want.Reachable || distinct != lines || !bytes.Equal(a, b) {
		t.Errorf("%d records of %d nodes, in files of %d and %d bytes", lines, distinct, len(a), len(b))
	}
}

// recordBytes is a little less than the mean size of a simulated node's record.
const recordBytes = 190

func countRecords(t *testing.T, content []byte) (lines, distinct int) {
	t.Helper()
	seen := map[string]bool{}
	for line := range bytes.Lines(content) {
		var rec record.Record
		if err := json.Unmarshal(line, &rec); err != nil {
			t.Fatal(err)
		}
		lines, seen[rec.Addr.String()] = lines+1, true
	}
	return lines, len(seen)
}

func TestSharedCrawlExplainsWrongCalls(t *testing.T) {
	broker := natstest.Start(t, func(o *server.Options) { o.Authorization = "right" })
	nats := " --nats " + strings.Replace(broker.URL, "://", "://s3cr3t@", 1)
	for _, c := range []struct {
		code       int
		args, want string
	}{
		{2, "--job a", "go together"},
		{2, "--job a.b" + nats, "letters"},
		{2, "--job a --budget 5" + nats, "--budget"},
		{2, "--job a --job-lease 0s" + nats, "at least 1s"},
		{1, "--job a" + nats, "Authorization"},
	} {
		_, stderr := expect(t, c.code, strings.Fields("crawl "+c.args)...)
		if !strings.Contains(stderr, c.want) || strings.Contains(stderr, "s3cr3t") {
			t.Errorf("%s: want %q and no token in %s", c.args, c.want, stderr)
		}
	}
}
