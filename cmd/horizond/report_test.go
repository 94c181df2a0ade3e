package main

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/census/report"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/testutil/mmdbtest"
)

const hostileASName = `=1+1 <script>alert("x")</script>`

func TestReportAgreesWithTheCrawlInEachFormat(t *testing.T) {
	t.Parallel()
	seed := start(t, "sim", "--nodes", "200", "--dead", "0.1").stdout.await(t, `ready (\S+)\n`)
	dir, places := t.TempDir(), mmdbtest.Loopback(t, "DE", 64496, hostileASName)
	args := []string{"report"}
	var live crawl.Summary
	for _, name := range []string{"a.jsonl", "b.csv", "c.graphml"} {
		args = append(args, filepath.Join(dir, name))
		live = result[crawl.Summary](t, "crawl", "--seed", seed, "--geoip", places, "--out", args[len(args)-1])
	}
	if live.Countries["DE"] != live.Reachable || live.ASNs["64496"] != live.Reachable {
		t.Errorf("of %d nodes, the places are %v and %v", live.Reachable, live.Countries, live.ASNs)
	}
	args = append(args, filepath.Join(dir, "sample.csv"))
	expect(t, 0, "crawl", "--seed", seed, "--budget", "40", "--out", args[len(args)-1])

	r := result[report.Report](t, args...)
	for _, c := range r.Crawls[:3] {
		got := []any{c.Network, c.Size.Nodes, c.Size.Basis, c.Agents, c.Countries, c.ASNs, c.ASNames["64496"]}
		if want := []any{live.Network, live.Size.Nodes, live.Size.Basis, live.Agents, live.Countries, live.ASNs, hostileASName}; !reflect.DeepEqual(got, want) {
			t.Errorf("%s gives\n%v, want\n%v", c.File, got, want)
		}
	}
	if sample, change := r.Crawls[3], r.Changes[2]; sample.Size.Basis == size.Exact || change.Left > 0 || change.Stayed+change.Unknown != live.Reachable {
		t.Errorf("a sample has the size %+v, and the change %+v", sample.Size, change)
	}

	page := filepath.Join(dir, "report.html")
	text, _ := expect(t, 0, append(args, "--geoip", mmdbtest.Loopback(t, "FR", 7, hostileASName), "--html", page)...)
	expectText(t, text, "Size of gnutella: "+r.Crawls[3].Size.Headline(), "FR", "AS7 =1+1", "stayed")
	if html := string(must(os.ReadFile(page))); strings.Contains(html, "<script>alert") || !strings.Contains(html, "&lt;script&gt;alert") {
		t.Error("the AS's name is not text in the page")
	}
	if strings.Contains(string(must(os.ReadFile(args[2]))), `,"=1+1`) {
		t.Error("the AS's name is a formula in the CSV")
	}
}

func TestAWrongGeoIPFileStopsTheCommandBeforeItWrites(t *testing.T) {
	t.Parallel()
	places := writeInto(t, t.TempDir(), "places.csv", "127.0.0.0,127.255.255.255,DE\n")
	out := filepath.Join(t.TempDir(), "crawl.jsonl")
	for _, args := range [][]string{{"crawl", "--seed", "127.0.0.1:1", "--out", out}, {"report", out}, watchedArgs()} {
		_, stderr := expect(t, exitFailure, append(args, "--geoip", places)...)
		expectText(t, stderr, "--geoip", "places.csv", "not a MaxMind DB")
	}
	if _, err := os.Stat(out); err == nil {
		t.Error("the crawl began")
	}
	_, stderr := expect(t, exitUsage, "report", "--html", out, "other.jsonl")
	expectText(t, stderr, "would write over")
}

func TestResumeRefusesAnotherNetworksFile(t *testing.T) {
	t.Parallel()
	file := writeInto(t, t.TempDir(), "crawl.jsonl", `{"addr":"127.0.0.1:1","status":"ok","network":"uftt"}`+"\n")
	_, stderr := expect(t, exitFailure, "crawl", "--resume", "--out", file)
	expectText(t, stderr, `a crawl of "uftt"`)
}
