package main

import (
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/census/report"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/internal/testutil/mmdbtest"
)

func TestASavedSampleKeepsItsEstimate(t *testing.T) {
	t.Parallel()
	out := filepath.Join(t.TempDir(), "sample.csv.gz")
	live := result[crawl.Summary](t, "crawl", "--seed", startGnutellaSim(t, "--nodes", "3000"), "--budget", "500", "--out", out)
	saved := result[report.Report](t, "report", out, out+crawl.SummarySuffix).Crawls
	if live.Size.High == nil || len(saved) != 1 || !reflect.DeepEqual(saved[0].Size, live.Size) || saved[0].Up != live.Size.Answering {
		t.Errorf("the crawl gave %+v, and its file %+v", live.Size, saved)
	}

	check(os.WriteFile(out, []byte("addr,status,peers,leaves\n127.0.0.1:1,ok,127.0.0.1:2,\n"), 0o600))
	stdout, stderr := expect(t, 0, "report", out)
	expectText(t, stdout+stderr, "at least 1 node", "without the crawl's summary")
}

func TestReportReadsTheFolderThatAServerWrites(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	w := startWatched(t, "--watch", "gnutella="+startGnutellaSim(t, "--nodes", "20", "--latency", "20ms"),
		"--crawl-every", "100ms", "--crawl-out", dir, "--crawl-gzip", "--name", "oslo")
	w.stderr.await(t, `(?s)(msg=crawled.*){3}`)
	w.interrupt()
	writeInto(t, dir, "notes.csv", "week,remark\n1,fine\n")
	r := result[report.Report](t, "report", dir)
	if n := r.Networks[0]; len(n.Trend) < 3 || n.Up != 20 || *n.Presence != (report.Presence{AlwaysOn: 20}) ||
		r.Crawls[0].Vantage != "oslo" || !strings.HasSuffix(r.Crawls[0].File, ".jsonl.gz") {
		t.Errorf("got %+v from %+v", n, r.Crawls[0])
	}
	_, stderr := expect(t, exitFailure, "report", t.TempDir())
	expectText(t, stderr, "holds no crawl")
}

func TestReportReplacesOnlyItsOwnKindOfFile(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	const record = `{"addr":"127.0.0.1:1","status":"ok"}` + "\n"
	input, page, db := writeInto(t, dir, "monday", record), filepath.Join(dir, "week.html"), filepath.Join(dir, "week.db")
	for range 2 {
		expect(t, 0, "report", input, "--html", page, "--db", db)
	}
	places, link, otherDB := mmdbtest.Loopback(t, "DE", 1, "AS"), filepath.Join(dir, "link.html"), filepath.Join(dir, "other.db")
	check(os.Symlink(input, link))
	other := must(sql.Open("sqlite", otherDB))
	must(other.Exec("CREATE TABLE mine (x)"))
	check(other.Close())
	for flag, kept := range map[string][]string{
		"--html": {input, link, places, db, writeInto(t, dir, "a.jsonl.gz", record)},
		"--db":   {input, places, page, otherDB},
	} {
		for _, path := range kept {
			before := must(os.ReadFile(path))
			_, stderr := expect(t, exitUsage, "report", flag, path, input, "--geoip", places)
			if expectText(t, stderr, "would write over"); string(must(os.ReadFile(path))) != string(before) {
				t.Errorf("%s changed %s", flag, path)
			}
		}
	}
	before := must(os.ReadFile(db))
	expect(t, exitFailure, "report", input, writeInto(t, dir, "bad", record+"Total\n"), "--db", db)
	if left := must(filepath.Glob(db + "*")); len(left) != 1 || string(must(os.ReadFile(db))) != string(before) {
		t.Errorf("a report that failed left %v, or changed the database", left)
	}
}

func TestTheManualsQueriesRun(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for hour, records := range []string{"1>2 2>1", "1>3 3>1", "1>3 3>1"} {
		writeInto(t, dir, fmt.Sprint(9-hour, ".jsonl"), regexp.MustCompile(`(\d)>(\d) ?`).ReplaceAllString(records, fmt.Sprintf(
			`{"addr":"127.0.0.$1:1","status":"ok","agent":"It's/1.$1","peers":["127.0.0.$2:1"],"time":"2026-01-01T0%d:00:00Z"}`+"\n", hour)))
	}
	path := filepath.Join(t.TempDir(), "what? 100%.db")
	expect(t, 0, "report", dir, "--db", path)
	check(os.Rename(path, filepath.Join(dir, "plain.db")))
	db := must(sql.Open("sqlite", filepath.Join(dir, "plain.db")))
	defer db.Close()

	var got []string
	for _, query := range regexp.MustCompile("(?s)```sql\n(.*?)```").FindAllStringSubmatch(string(must(os.ReadFile("../../docs/report.md"))), -1) {
		rows := must(db.Query(query[1]))
		cells := make([]any, len(must(rows.Columns())))
		for i := range cells {
			cells[i] = new(string)
		}
		if rows.Next() {
			check(rows.Scan(cells...))
		}
		check(rows.Err())
		check(rows.Close())
		got = append(got, fmt.Sprintf("%s %.3s", *cells[0].(*string), *cells[1].(*string)))
	}
	want := []string{"2026-01-01T00:00:00.000Z 2", "It's 2", "127.0.0.1:1 2", "2026-01-01T02:00:00.000Z 1", "127.0.0.2:1 "}
	if len(got) != len(want) || !reflect.DeepEqual(got[:4], want[:4]) || !regexp.MustCompile(`^127.0.0.2:1 (1|0.9)`).MatchString(got[4]) {
		t.Errorf("the first rows are %q, want %q", got, want)
	}
}

func TestWhatOneVantagePointAloneReachesIsNotChurn(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	seed := startGnutellaSim(t, "--topology", writeInto(t, dir, "star.txt", "0 1\n0 2\n0 3\n"))
	hidden := regexp.MustCompile(`"peers":\["([\d.]+)`).FindStringSubmatch(func() string {
		stdout, _ := expect(t, 0, "crawl", "--seed", seed, "--out", "-")
		return stdout
	}())[1]
	for i := range 2 {
		expect(t, 0, "crawl", "--seed", seed, "--name", "oslo", "--out", filepath.Join(dir, fmt.Sprint("oslo", i, ".jsonl")))
		if i == 0 {
			expect(t, 0, "crawl", "--seed", seed, "--name", "lima", "--out", filepath.Join(dir, "lima.jsonl"), "--exclude", hidden)
		}
	}
	r := result[report.Report](t, "report", dir)
	c := r.Comparisons
	if len(c) != 1 || c[0].Both != 3 || len(c[0].Main.Alone) != 1 || c[0].Main.Alone[0].IP().String() != hidden ||
		c[0].Other.Vantage != "lima" || len(r.Changes) != 1 || r.Changes[0].Stayed != 4 || *r.Networks[0].Left != 0 {
		t.Errorf("the comparisons are %+v, and the changes %+v", c, r.Changes)
	}
	page := filepath.Join(dir, "report.html")
	stdout, _ := expect(t, 0, "report", dir, "--html", page)
	expectText(t, stdout+string(must(os.ReadFile(page))), "1 reached from oslo alone  "+hidden, "Reached from oslo alone")
}

// The figures are those that SNAP publishes for each topology.
func TestGraphsOfRealTopologies(t *testing.T) {
	for name, want := range map[string]string{"04": "10876 934 0.0062", "08": "6299 2383 0.0109", "31": "62561 2024 0.0055"} {
		t.Run(name, func(t *testing.T) {
			if testutil.Race() && name != "08" {
				t.Skip("too slow under the race detector")
			}
			out := filepath.Join(t.TempDir(), "crawl.jsonl.gz")
			seed := startGnutellaSim(t, "--topology", testutil.Data(t, "topologies/p2p-Gnutella"+name+".txt"))
			expect(t, 0, "crawl", "--seed", seed, "--out", out, "--workers", "128", "--timeout", "1m")
			c := result[report.Report](t, "report", out, "--graph").Crawls[0]
			if got := fmt.Sprintf("%d %d %.4f", c.Graph.Nodes, c.Graph.Triangles, c.Graph.Clustering); got != want || c.Graph.Note != "" || c.Size.Basis != size.Exact {
				t.Errorf("got %s, want %s; %s", got, want, c.Graph.Note)
			}
		})
	}
}
