package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/internal/testutil/mmdbtest"
)

func TestServeKeepsACensusAndHonoursKeepNodes(t *testing.T) {
	t.Parallel()
	network, dir := start(t, "sim", "--nodes", "20"), t.TempDir()
	seed := network.stdout.await(t, `ready (\S+)\n`)
	w := startWatched(t, "--data", dir, "--peer", seed, "--crawl-every", "100ms", "--geoip", mmdbtest.Loopback(t, "DE", 64496, "Example"))
	testutil.Eventually(t, "a census", func() bool { return fetchAPI[census.Overview](t, w.http, "census").Countries["DE"] >= 20 })
	w.interrupt()
	network.interrupt()

	w = startWatched(t, "--data", dir, "--peer", seed, "--crawl-every", "20ms")
	w.stderr.await(t, `(?s)(crawl failed.*){3}`)
	if node := fetchAPI[census.Node](t, w.http, "nodes/gnutella/"+seed); node.State != census.Up || *node.Uptime.Day != 1 || node.ASN != 64496 {
		t.Errorf("after crawls that failed as a whole, the seed is %+v", node)
	}
	w.interrupt()

	w = startWatched(t, "--data", dir, "--keep-nodes", "0")
	expectText(t, w.get("/api/v1/nodes"), `"nodes":[]`)
	w.interrupt()
	for _, path := range must(filepath.Glob(dir + "/*")) {
		if filepath.Ext(path) == ".gz" || bytes.Contains(must(os.ReadFile(path)), []byte("127.")) {
			t.Errorf("%s has addresses", path)
		}
	}
	for _, bad := range []string{"-1d", "NaNd", "1e9d", "30", "soon"} {
		if new(retention).UnmarshalText([]byte(bad)) == nil {
			t.Errorf("--keep-nodes takes %q", bad)
		}
	}
}

// The first start adds census.db to a released folder. Each kill comes as soon
// as a file of that step is seen, or the step is over.
func TestAReleasedFolderOutlivesAKillAtItsFirstStart(t *testing.T) {
	t.Parallel()
	folder := recordDir + "/data-7a03d87"
	var want contents
	check(json.Unmarshal(must(os.ReadFile(folder+"/contents.json")), &want))
	dir, shift := copyAsRecent(t, folder, want.Written)
	for _, name := range []string{"census.db", "census.db-journal"} {
		p := start(t, watchedArgs("--data", dir, "--links", "0")...)
		for deadline := time.Now().Add(testutil.Patience); time.Now().Before(deadline); time.Sleep(50 * time.Microsecond) {
			if _, err := os.Stat(filepath.Join(dir, name)); err == nil || strings.Contains(p.stderr.String(), "listening") {
				break
			}
		}
		check(p.Process.Kill())
		p.wait()
	}
	got := readDataFolder(t, dir, want.Written, shift)
	for list, items := range want.Lists {
		if !slices.EqualFunc(got.Lists[list], items, hasFields) {
			t.Errorf("%s are\n%v, want\n%v", list, got.Lists[list], items)
		}
	}
	if aside := must(filepath.Glob(dir + "/*damaged*")); len(aside) > 0 || !slices.Equal(got.Peers, want.Peers) {
		t.Errorf("set aside: %v; peers: %v", aside, got.Peers)
	}
}
