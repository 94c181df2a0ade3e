//go:build unix

package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/horizond/horizond/internal/monitor/store"
	"github.com/horizond/horizond/internal/monitor/web"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/internal/testutil/mmdbtest"
)

// hangUp sends SIGHUP, and returns what is logged until the reload has ended.
func (w watched) hangUp() (logged string) {
	w.t.Helper()
	before := len(w.stderr.String())
	check(w.Process.Signal(syscall.SIGHUP))
	testutil.Eventually(w.t, "a reload", func() bool {
		logged = w.stderr.String()[before:]
		return strings.Contains(logged, "msg=reloaded") || strings.Contains(logged, "cannot reload")
	})
	return logged
}

func TestAReloadChangesWatchesAndSchedules(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	_, skycoin := startSim(t, "--network", "skycoin", "--nodes", "5")
	_, gnutella := startSim(t, "--nodes", "20")
	configure := func(format string, args ...any) string {
		return writeInto(t, dir, "a.toml", fmt.Sprintf(format, args...))
	}
	w := startWatched(t, "--config", configure(""))

	configure(`watch = ["skycoin=%s"]`, skycoin)
	w.hangUp()
	w.awaitSize("skycoin", anySize)

	for _, bad := range []string{"crawl-evry = 1", `watch = ["g2=missing.txt"]`, `geoip = "missing.mmdb"`, `crawl-exclude-file = "missing.txt"`} {
		configure("%s", bad)
		expectText(t, w.hangUp(), "nothing has changed")
		expectText(t, w.get("/api/v1/size"), `"skycoin":{`)
	}

	configure("watch = ['gnutella=%s']\nttl = 3\ncrawl-every = '1h'", gnutella)
	if logged := w.hangUp(); strings.Count(logged, "needs a restart") != 1 || !strings.Contains(logged, "setting=ttl") {
		t.Error(logged)
	}
	first := w.awaitSize("gnutella", anySize)
	if sizes := w.get("/api/v1/size"); strings.Contains(sizes, "skycoin") {
		t.Error(sizes)
	}

	// The wait of an hour gives way to the new interval.
	configure("watch = ['gnutella=%s']\ncrawl-every = '200ms'\ngeoip = %q", gnutella, mmdbtest.Loopback(t, "NO", 64496, "Test"))
	w.hangUp()
	w.awaitSize("gnutella", func(s *size.Size) bool { return s.Time.After(first.Time) })
	testutil.Eventually(t, "places", func() bool { return strings.Contains(w.get("/api/v1/networks"), `"NO":20`) })
}

func TestAReloadDuringACrawlLosesNothing(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	_, seed := startSim(t, "--topology", writeInto(t, dir, "line.txt", "a b\nb c\nc d\nd e\ne f\n"), "--latency", "400ms")
	excluded := writeInto(t, dir, "exclude.txt", "")
	w := startWatched(t, "--data", filepath.Join(dir, "data"), "--watch", "gnutella="+seed, "--crawl-every", "1h",
		"--crawl-exclude-file", excluded, "--crawl-out", filepath.Join(dir, "out"))
	link := w.rawLink()
	w.hangUp()
	w.awaitSize("gnutella", func(s *size.Size) bool { return s.Answering == 6 })
	sample := awaitReply(w, "history", func(h historyReply) bool { return len(h.Samples) > 0 }).Samples[0]

	w.hangUp()
	crawls := awaitReply(w, "crawls", func(page struct{ Crawls []store.Crawl }) bool { return len(page.Crawls) > 0 }).Crawls
	begun := orPanic(filepath.Glob(filepath.Join(dir, "out", "*.jsonl")))
	if kept := fetchAPI[historyReply](t, w.http, "history").Samples; !kept[0].Time.Equal(sample.Time) || len(crawls) != 1 || len(begun) != 1 {
		t.Errorf("samples %v, %d crawls stored, begun: %v", kept, len(crawls), begun)
	}
	if !link.isAnswered() || w.interrupt() != 0 {
		t.Errorf("the link or the server is gone\n%s", &w.stderr)
	}
}

func TestANewExclusionHoldsForTheCrawlUnderWay(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	_, seed := startSim(t, "--topology", writeInto(t, dir, "line.txt", "a b\nb c\nc d\nd e\ne f\n"), "--latency", "1s")
	w := startWatched(t, "--watch", "gnutella="+seed, "--crawl-every", "1h", "--crawl-exclude-file", writeInto(t, dir, "exclude.txt", ""))
	writeInto(t, dir, "exclude.txt", "127.1.0.3")
	w.hangUp()
	if s := w.awaitSize("gnutella", anySize); s.Answering != 2 {
		t.Errorf("got %+v", s)
	}
}

func TestAReloadReadsTheSeedsAgain(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	_, seed := startSim(t, "--nodes", "10")
	w := startWatched(t, "--seeds", writeInto(t, dir, "seeds.txt", "127.0.0.1:1"), "--links", "1")
	w.stderr.await(t, "crawl failed")
	writeInto(t, dir, "seeds.txt", seed)
	w.hangUp()
	w.awaitSize("gnutella", func(s *size.Size) bool { return s.Nodes == 10 })
	awaitReply(w, "horizon", func(h web.Horizon) bool { return h.Links == 1 })
}
