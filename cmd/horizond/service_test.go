package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// crashWith makes the program crash in the given way when its stdin is closed.
const crashWith = "HORIZOND_TEST_CRASH_WITH"

var crashes = map[string]func(){
	"panic: in a goroutine":                       func() { panic("in a goroutine") },
	"fatal error: sync: unlock of unlocked mutex": func() { new(sync.Mutex).Unlock() },
}

func init() {
	if crash, ok := crashes[os.Getenv(crashWith)]; ok {
		go func() {
			_, _ = io.Copy(io.Discard, os.Stdin)
			crash()
		}()
	}
}

func TestACrashIsNoWrongCall(t *testing.T) {
	t.Parallel()
	for crash := range crashes {
		shell := []string{"-c", `ulimit -c 0 && exec env "$@"`, "sh", crashWith + "=" + crash, os.Args[0]}
		p := watch(t, startProgram(t, installed(t, "sh"), append(shell, watchedArgs()...)...))
		_ = p.stdin.Close()
		if code := p.wait(); code == 0 || code == exitUsage || !strings.Contains(p.stderr.String(), crash) {
			t.Errorf("%s: %v\n%.2000s", crash, p.ProcessState, &p.stderr)
		}
	}
}

func TestADeletedHistoryIsBegunAgain(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	first := startWatched(t, "--data", dir)
	if err := os.Remove(filepath.Join(dir, "history.db")); err != nil {
		t.Fatal(err)
	}
	shown := awaitReply(first, "history", func(h historyReply) bool { return len(h.Samples) > 0 }).Samples[0]
	first.stderr.await(t, "the file is gone")
	first.interrupt()

	kept := fetchAPI[historyReply](t, startWatched(t, "--data", dir).http, "history").Samples
	if len(kept) == 0 || !kept[0].Time.Equal(shown.Time) {
		t.Errorf("shown: %v\nkept: %v", shown, kept)
	}
}
