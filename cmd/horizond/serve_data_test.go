package main

import (
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/horizond/horizond/internal/monitor/store"
	"github.com/horizond/horizond/internal/monitor/web"
)

type historyReply struct{ Samples []store.Sample }

func writeInto(t *testing.T, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestHistoryOutlivesAKill(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	first := startWatched(t, "--data", dir)
	first.link("test", 0, 40)
	before := awaitReply(first, "history", func(h historyReply) bool {
		return len(h.Samples) > 0 && h.Samples[len(h.Samples)-1].Values["direct.nodes"] > 0
	}).Samples

	_, stderr := expect(t, exitFailure, watchedArgs("--data", dir)...)
	expectText(t, stderr, dir+" is in use by another horizond", "--data none")

	_ = first.Process.Kill()
	first.wait()
	after := awaitReply(startWatched(t, "--data", dir), "history", func(historyReply) bool { return true }).Samples
	// The last step may have had one more sample since, which moves its means.
	n := len(before) - 1
	if len(after) <= n || !reflect.DeepEqual(after[:n], before[:n]) || after[n].Time != before[n].Time || after[n].Values["direct.nodes"] == 0 {
		t.Errorf("before: %v\nafter: %v", before, after)
	}
}

func TestARestartDialsTheSavedPeers(t *testing.T) {
	t.Parallel()
	dir, network := t.TempDir(), start(t, "sim", "--nodes", "50")
	seeds := writeInto(t, t.TempDir(), "seeds.txt", network.stdout.await(t, `ready (\S+)\n`))
	linked := func(h web.Horizon) bool { return h.Links == 3 && h.Direct.Nodes > 3 }
	// The third run shows that the second, without seeds, has passed their scopes on.
	for _, args := range [][]string{{"--seeds", seeds}, nil, nil} {
		w := startWatched(t, append(args, "--data", dir, "--links", "3")...)
		awaitReply(w, "horizon", linked)
		if code := w.interrupt(); code != 0 {
			t.Fatalf("exit %d: %s", code, &w.stderr)
		}
	}

	network.interrupt()
	w := startWatched(t, "--data", dir)
	expectText(t, w.stderr.String(), "restored peers to dial")
	w.link("test", 0, 1)
	w.awaitNodes(2) // that link and its one peer, and none of the restored ones
}

func TestDamagedDataIsSetAside(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	writeInto(t, dir, "history.db", "this is no database, whatever its name says")
	writeInto(t, dir, "peers.txt.gz", "nor is this gzip")
	w := startWatched(t, "--data", dir)
	if kept, _ := filepath.Glob(filepath.Join(dir, "*.damaged-*")); len(kept) != 2 {
		t.Errorf("set aside: %v", kept)
	}
	expectText(t, w.get("/metrics"), `horizond_storage_set_aside_total{file="history"} 1`, `horizond_storage_set_aside_total{file="peers"} 1`)
	expectText(t, w.get("/"), "A damaged history file was set aside")
}

func TestServingGoesOnWhenNothingCanBeWritten(t *testing.T) {
	t.Parallel()
	limited := []string{"-c", `ulimit -f 0 && exec "$0" "$@"`, os.Args[0]}
	w := watch(t, startProgram(t, installed(t, "sh"), append(limited, watchedArgs("--data", t.TempDir())...)...))
	w.link("test", 0, 5)
	w.awaitNodes(6)
	expectText(t, w.get("/metrics"), `horizond_storage_failing{file="history"} 1`)
	expectText(t, w.get("/"), "The history file cannot be saved")
	if code := w.interrupt(); code != 0 {
		t.Errorf("exit %d: %s", code, &w.stderr)
	}
}
