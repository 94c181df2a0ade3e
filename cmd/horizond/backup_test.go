package main

import (
	"database/sql"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/monitor/store"
	"github.com/horizond/horizond/internal/testutil"
)

func TestABackupOfABusyServerOpensWhole(t *testing.T) {
	t.Parallel()
	data, copies := t.TempDir(), t.TempDir()
	_, seed := startSim(t, "--nodes", "150")
	w := startWatched(t, "--data", data, "--peer", seed, "--crawl-every", "1ms")
	testutil.Eventually(t, "a census", func() bool { return strings.Count(w.stderr.String(), "msg=crawled") > 1 })

	// The server commits crawls back to back.
	expect(t, 0, "backup", filepath.Join(copies, "busy"), "--data", data)
	if w.interrupt(); strings.Contains(w.stderr.String(), "level=ERROR") {
		t.Error(&w.stderr)
	}

	// To be sure that one copy meets a write under way, this one is held open.
	db := orPanic(sql.Open("sqlite", filepath.Join(data, "history.db")+"?_pragma=cache_size(1)"))
	defer db.Close()
	writing := orPanic(db.Begin())
	orPanic(writing.Exec(`DELETE FROM crawls; INSERT INTO series (name) VALUES (hex(zeroblob(1000000)))`))
	copied := result[struct{ Files []store.CopiedFile }](t, "backup", filepath.Join(copies, "writing"), "--data", data).Files
	check(writing.Rollback())
	if len(copied) != 3 || len(orPanic(os.ReadDir(filepath.Join(copies, "writing")))) != 3 {
		t.Errorf("copied %v", copied)
	}

	for _, name := range []string{"busy", "writing"} {
		restored := startWatched(t, "--data", filepath.Join(copies, name), "--watch", "gnutella=127.0.0.1:1", "--crawl-exclude", "127.0.0.0/8", "--links", "0")
		nodes := fetchAPI[struct{ Nodes []struct{} }](t, restored.http, "nodes?limit=1000").Nodes
		if s := restored.awaitSize("gnutella", anySize); s.Nodes != 150 || len(nodes) != 150 || strings.Contains(restored.stderr.String(), "damaged") {
			t.Errorf("%s has a size of %d and %d nodes\n%s", name, s.Nodes, len(nodes), &restored.stderr)
		}
	}
}

func TestABackupReplacesNothingAndLeavesNoHalfCopy(t *testing.T) {
	t.Parallel()
	data, target := t.TempDir(), t.TempDir()
	_, stderr := expect(t, exitFailure, "backup", target, "--data", data)
	expectText(t, stderr, "as a data folder")

	writeInto(t, data, "history.db", "")
	writeInto(t, data, "census.db", strings.Repeat("no database", 100))
	_, stderr = expect(t, exitFailure, "backup", data, "--data", data)
	expectText(t, stderr, "is not empty")
	_, stderr = expect(t, exitFailure, "backup", target, "--data", data)
	if expectText(t, stderr, "census.db", "no backup was made"); len(orPanic(os.ReadDir(target))) > 0 {
		t.Error("files were left")
	}
}
