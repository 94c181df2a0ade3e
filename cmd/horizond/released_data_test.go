package main

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/monitor/store"
)

// contents is what a server finds in a data folder: the items of its replies,
// by the name of their list.
type contents struct {
	Written time.Time
	Lists   map[string][]map[string]any
	Peers   []string
}

func TestReleasedDataFoldersOpenWhole(t *testing.T) {
	t.Parallel()
	if *renew != "" {
		writeDataFolder(t, filepath.Join(recordDir, "data-"+*renew))
	}
	folders := must(filepath.Glob(recordDir + "/data-*"))
	if len(folders) == 0 {
		t.Fatal("no data folder is on record")
	}
	for _, folder := range folders {
		var want contents
		check(json.Unmarshal(must(os.ReadFile(folder+"/contents.json")), &want))
		dir, shift := copyAsRecent(t, folder, want.Written)
		for _, run := range []string{"first", "second"} { // the second opens what a migration left
			got := readDataFolder(t, dir, want.Written, shift)
			if !slices.Equal(got.Peers, want.Peers) {
				t.Errorf("%s, %s run: peers are %v, want %v", folder, run, got.Peers, want.Peers)
			}
			for list, items := range want.Lists {
				if !slices.EqualFunc(got.Lists[list], items, hasFields) {
					t.Errorf("%s, %s run: %s are\n%v, want\n%v", folder, run, list, got.Lists[list], items)
				}
			}
		}
	}
}

// hasFields allows got to have fields that want has not.
func hasFields(got, want map[string]any) bool {
	for name, value := range want {
		gotObject, _ := got[name].(map[string]any)
		if object, ok := value.(map[string]any); ok && hasFields(gotObject, object) {
			continue
		}
		if !reflect.DeepEqual(got[name], value) {
			return false
		}
	}
	return true
}

// copyAsRecent moves a copy's times to between 12 and 36 hours ago. A server
// would rightly drop the finer samples of an old folder.
func copyAsRecent(t *testing.T, folder string, written time.Time) (dir string, shift time.Duration) {
	t.Helper()
	dir, shift = t.TempDir(), time.Since(written).Truncate(24*time.Hour)-12*time.Hour
	check(os.CopyFS(dir, os.DirFS(folder)))
	db := must(sql.Open("sqlite", filepath.Join(dir, "history.db")))
	defer db.Close()
	for _, table := range []string{"samples", "crawls"} {
		must(db.Exec("UPDATE "+table+" SET time = time + ?", int64(shift.Seconds())))
	}
	return dir, shift
}

func readDataFolder(t *testing.T, dir string, written time.Time, shift time.Duration) contents {
	t.Helper()
	w := startWatched(t, "--data", dir, "--links", "0") // the saved peers are not ours to dial
	found := contents{Written: written, Lists: map[string][]map[string]any{}}
	end := written.Add(shift)
	span := fmt.Sprintf("from=%d&to=%d", end.Add(-time.Hour).Unix(), end.Unix())
	type reply struct{ Samples, Crawls []map[string]any }
	found.Lists["crawls"] = fetchAPI[reply](t, w.http, "crawls?"+span).Crawls
	for _, step := range []string{"10s", "5m", "1h"} {
		found.Lists["samples of "+step] = fetchAPI[reply](t, w.http, "history?step="+step+"&"+span).Samples
	}
	for _, items := range found.Lists {
		for _, item := range items {
			item["time"] = must(time.Parse(time.RFC3339, item["time"].(string))).Add(-shift).Format(time.RFC3339)
		}
	}
	if code := w.interrupt(); code != 0 || strings.Contains(w.stderr.String(), "level=ERROR") {
		t.Errorf("exit %d: %s", code, &w.stderr)
	}

	// Saved peers are dialled, not shown, so the API cannot list them.
	st := must(store.Open(dir, slog.New(slog.DiscardHandler)))
	defer st.Close()
	for _, addr := range must(st.LoadPeers()).Addrs {
		found.Peers = append(found.Peers, addr.String())
	}
	slices.Sort(found.Peers)
	expectText(t, w.stderr.String(), fmt.Sprintf(`"restored peers to dial" count=%d`, len(found.Peers)))
	return found
}

func writeDataFolder(t *testing.T, folder string) {
	t.Helper()
	if _, err := os.Stat(folder); err == nil {
		return // a release's folder is written once
	}
	server := startFullServer(t, "--data", folder, "--crawl-every", "10s")
	time.Sleep(settleTime)
	if code := server.interrupt(); code != 0 {
		t.Fatalf("exit %d: %s", code, &server.stderr)
	}
	check(os.Remove(folder + "/lock"))
	written := time.Now().UTC().Truncate(time.Second)
	dir, shift := copyAsRecent(t, folder, written)
	found := must(json.Marshal(readDataFolder(t, dir, written, shift)))
	check(os.WriteFile(folder+"/contents.json", append(found, '\n'), 0o644))
}
