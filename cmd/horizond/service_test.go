package main

import (
	"os"
	"path/filepath"
	"testing"
)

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
