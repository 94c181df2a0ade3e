package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/monitor/web"
)

func TestFlagsOverrideVariablesWhichOverrideTheFile(t *testing.T) {
	config := writeInto(t, t.TempDir(), "a.toml", "\ufeff"+strings.ReplaceAll(`
		ttl = 3
		links = 3
		max-peers = 3_000
		leaf = true
		crawl-rate = 1e6
		peer = ["127.0.0.1:1", "127.0.0.1:2"]
		geoip = ["a,b.mmdb"]
		uftt-nick = "ada" # a network's own flag
		log-level = "warn"`, "\n", "\r\n"))
	t.Setenv("HORIZOND_CONFIG", config)
	t.Setenv("HORIZOND_TTL", "4")
	t.Setenv("HORIZOND_LINKS", "4")
	root := orPanic(parseInvocation(t.Context(), []string{"serve", "--ttl", "5", "--peer", "127.0.0.1:3"})).root
	s := root.Serve
	if s.TTL != 5 || s.Links != 4 || s.MaxPeers != 3000 || !s.Leaf || s.CrawlRate != 1e6 || root.LogLevel.String() != "WARN" ||
		!slices.Equal(s.Peer, []string{"127.0.0.1:3"}) || !slices.Equal(s.GeoIP, []string{"a,b.mmdb"}) {
		t.Errorf("got %+v", s)
	}
}

// The example is only parsed, since it names public networks.
func TestEverySettingOfTheExampleIsValid(t *testing.T) {
	all := regexp.MustCompile(`(?m)^#([a-z])`).ReplaceAllString(deployed("horizond.toml"), "$1")
	in, err := parseInvocation(t.Context(), []string{"serve", "--config", writeInto(t, t.TempDir(), "a.toml", all)})
	if err != nil || len(in.root.Serve.Watch) == 0 {
		t.Fatal(err)
	}
	reloadable, others, _ := strings.Cut(all, "These need a restart")
	for name, flag := range in.settings() {
		if key := "\n" + name + " = "; isReloadable(flag) && strings.Contains(others, key) || !isReloadable(flag) && strings.Contains(reloadable, key) {
			t.Errorf("%s stands under the wrong heading", name)
		}
	}
	expectText(t, deployed("debian/horizond.service"), "--config /etc/horizond/horizond.toml", "ExecReload=")
	expectText(t, deployed("debian/nfpm.yaml"), "dst: /etc/horizond/horizond.toml")
}

func TestABadConfigIsAWrongCall(t *testing.T) {
	t.Parallel()
	for content, want := range map[string]string{
		`crawl_evry = "1h"`:       `unknown key "crawl_evry"; did you mean crawl-every?`,
		"[serve]\nttl = 3":        `unknown key "serve"`,
		"ttl = 3\nkeep-nodes = d": "line 2",
		"ttl = [3]":               "ttl: it takes one value",
		`watch = {dht = "a"}`:     "watch: it takes text",
		`ttl = "far"`:             "a.toml: --ttl",
	} {
		_, stderr := expect(t, exitUsage, watchedArgs("--config", writeInto(t, t.TempDir(), "a.toml", content))...)
		expectText(t, stderr, want)
	}
}

func TestAMisspeltVariableGetsAWarning(t *testing.T) {
	t.Setenv("HORIZOND_CRAWL_EVRY", "1h")
	w := startWatched(t, "--config", writeInto(t, t.TempDir(), "a.toml", "ttl = 2"))
	w.stderr.await(t, `WARN msg="HORIZOND_CRAWL_EVRY sets no flag.*did you mean HORIZOND_CRAWL_EVERY\?`)
	if hops := len(fetchAPI[web.Horizon](t, w.http, "horizon").Hops); hops != 2 || strings.Count(w.stderr.String(), "sets no flag") != 1 {
		t.Errorf("%d hops\n%s", hops, &w.stderr)
	}
}

func TestLogsInJSON(t *testing.T) {
	t.Parallel()
	server := start(t, watchedArgs("--log-format", "json", "--log-level", "warn", "--watch", "skycoin=127.0.0.1:1")...)
	server.stderr.await(t, `"msg":"crawl failed".*"next_in":"30s"`)
	server.interrupt()
	_, failure := expect(t, exitFailure, "decode", "--log-format", "json", "/no/such/file")
	for line := range strings.Lines(server.stderr.String() + failure) {
		var entry struct{ Level string }
		if err := json.Unmarshal([]byte(line), &entry); err != nil || entry.Level != "WARN" && entry.Level != "ERROR" {
			t.Errorf("%v: %s", err, line)
		}
	}
	expectText(t, failure, "/no/such/file")
}

func TestCrawlKeepsOutOfAFileOfExclusions(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	_, seed := startSim(t, "--topology", writeInto(t, dir, "star.txt", "a b\na c\na d\na e\na f\n"))
	file := writeInto(t, dir, "exclude.txt", "# requests\n127.1.0.2/31 # of 3 May\r\n::ffff:127.1.0.4\n")
	if got := result[crawl.Summary](t, "crawl", "--seed", seed, "--exclude-file", file, "--exclude", "127.1.0.5"); got.Reachable != 2 {
		t.Errorf("reached %d nodes", got.Reachable)
	}
	_, stderr := expect(t, exitFailure, "crawl", "--seed", seed, "--exclude-file", writeInto(t, dir, "bad.txt", "127.1.0.2\n127.1.0.3 - 127.1.0.9\n"))
	expectText(t, stderr, "--exclude-file", "bad.txt: line 2")
}

func TestOldSavedCrawlsAreDeleted(t *testing.T) {
	t.Parallel()
	dir, longAgo := t.TempDir(), time.Now().Add(-72*time.Hour)
	const stem = "dht-20200101T000000.000Z.jsonl"
	for _, name := range []string{stem, stem + ".summary.json", "mine.jsonl"} {
		check(os.Chtimes(writeInto(t, dir, name, ""), longAgo, longAgo))
	}
	writeInto(t, dir, "g2-20200101T000000.000Z.jsonl", "")
	_, seed := startSim(t, "--nodes", "5")
	startWatched(t, "--watch", "gnutella="+seed, "--crawl-out", dir, "--crawl-keep", "2d").stderr.await(t, "msg=crawled")
	left := strings.Join(orPanic(filepath.Glob(filepath.Join(dir, "*"))), " ")
	if expectText(t, left, "g2-", "gnutella-", "mine.jsonl"); strings.Contains(left, stem) {
		t.Error(left)
	}
}

func TestScheduledCrawlsTakeATimeoutAndWorkers(t *testing.T) {
	t.Parallel()
	_, seed := startSim(t, "--nodes", "8", "--latency", "200ms")
	hasty := startWatched(t, "--watch", "gnutella="+seed, "--crawl-timeout", "20ms")
	single := startWatched(t, "--watch", "gnutella="+seed, "--crawl-every", "1h", "--crawl-workers", "1")
	hasty.stderr.await(t, `crawl failed.*timeout`)
	if took := orPanic(time.ParseDuration(single.stderr.await(t, `msg=crawled.* seconds=([\d.]+)`) + "s")); took < 8*200*time.Millisecond {
		t.Errorf("one worker cannot make 8 visits in %v", took)
	}
}
