package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/testutil"
)

func summaryOf(t *testing.T, path string) *crawl.SummaryFile {
	t.Helper()
	f, err := crawl.ReadSummaryFile(path)
	if err != nil || f == nil {
		t.Fatalf("the summary of %s is %v, %v", path, f, err)
	}
	return f
}

func recordsIn(data []byte) (count int, err error) {
	err = record.Read(bytes.NewReader(data), func(record.Record) { count++ })
	return count, err
}

func TestACrawlIsSavedWithItsSummary(t *testing.T) {
	t.Parallel()
	seed := startGnutellaSim(t, "--nodes", "60")
	for _, name := range []string{"a.jsonl", "a.jsonl.gz", "a.csv.gz"} {
		out := filepath.Join(t.TempDir(), name)
		live := result[crawl.Outcome](t, "crawl", "--seed", seed, "--out", out, "--name", "oslo", "--exclude", "127.255.0.0/24")
		data := must(os.ReadFile(out))
		if n, err := recordsIn(data); n != 60 || err != nil || bytes.HasPrefix(data, []byte("\x1f\x8b")) != strings.HasSuffix(name, ".gz") {
			t.Errorf("%s has %d records and starts with %.4q: %v", name, n, data, err)
		}
		f := summaryOf(t, out)
		if got := fmt.Sprint(f.Name, f.Seeds, f.Settings.Exclude, f.Records, f.Complete); got != "oslo["+seed+"] [127.255.0.0/24] 60 true" ||
			!reflect.DeepEqual(*f.Summary, live) {
			t.Errorf("the summary has %s and %+v, for %+v", got, f.Summary, live)
		}
		nodes := 0
		for _, d := range live.Degrees {
			nodes += d.Nodes
		}
		if nodes != 60 || live.Degrees[1] != (crawl.DegreeRange{Min: 2, Max: 3, Nodes: live.Degrees[1].Nodes}) {
			t.Errorf("the degrees are %v", live.Degrees)
		}

		expect(t, exitFailure, "crawl", "--seed", closedPort(t), "--out", out, "--name", "nobody")
		if summaryOf(t, out).Name != "oslo" {
			t.Error("a crawl that left the file as it was has replaced its summary")
		}
	}

	stdout, stderr := expect(t, 0, "crawl", "--seed", seed, "--out", "-", "--json")
	var live crawl.Summary
	if n, err := recordsIn([]byte(stdout)); n != 60 || err != nil || json.Unmarshal([]byte(stderr), &live) != nil || live.Reachable != 60 {
		t.Errorf("the pipe has %d records, %v, and stderr %s", n, err, stderr)
	}
}

func TestAKilledCrawlIsResumedWithTheSeedsThatItHadNotTried(t *testing.T) {
	t.Parallel()
	quick, slow := startGnutellaSim(t, "--nodes", "30"), start(t, "sim", "--nodes", "1", "--latency", "2s").stdout.await(t, `ready (\S+)\n`)
	for _, name := range []string{"a.jsonl", "a.jsonl.gz"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			out := filepath.Join(t.TempDir(), name)
			p := start(t, "crawl", "--seed", quick, "--seed", slow, "--out", out, "--exclude", "127.255.0.0/24")
			testutil.Eventually(t, "a record", func() bool {
				data, _ := os.ReadFile(out)
				n, _ := recordsIn(data)
				return n > 0
			})
			_ = p.Process.Kill()
			p.wait()
			if f := summaryOf(t, out); len(f.Seeds) != 2 {
				t.Errorf("the killed crawl's summary is %+v", f)
			}
			resumed := result[crawl.Summary](t, "crawl", "--resume", "--out", out, "--timeout", "30s")
			n, err := recordsIn(must(os.ReadFile(out)))
			if f := summaryOf(t, out); resumed.Reachable != 31 || n != 31 || err != nil || f.Records != 31 || len(f.Settings.Exclude) != 1 {
				t.Errorf("reached %d, and saved %d records (%v) with %+v", resumed.Reachable, n, err, f)
			}
		})
	}
}
