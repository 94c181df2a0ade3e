package store

import (
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestWritesFollowThePath(t *testing.T) {
	backup := readFile(t, "testdata/history-1.db") // which has 3 samples
	for name, c := range map[string]struct {
		change  func(path string) error
		samples int
	}{
		"deleted":        {os.Remove, 1},
		"moved away":     {func(path string) error { return os.Rename(path, path+".old") }, 1},
		"emptied":        {func(path string) error { return os.Truncate(path, 0) }, 1},
		"folder deleted": {func(path string) error { return os.RemoveAll(filepath.Dir(path)) }, 1},
		"overwritten":    {func(path string) error { return os.WriteFile(path, backup, 0o600) }, 4},
		"replaced": {func(path string) error {
			check(t, os.WriteFile(path+".new", backup, 0o600))
			return os.Rename(path+".new", path)
		}, 4},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFolder(t)
			s := f.open()
			s.Record(noon.Add(20*time.Minute), Values{"before": 1})
			check(t, c.change(s.file.path))
			s.Record(noon.Add(30*time.Minute), Values{"after": 2})
			check(t, s.Faults()[0].Err)
			if _, err := f.try(); err == nil {
				t.Error("the folder is not locked")
			}
			s.Close()

			got := f.open().all(t, aroundNoon).Samples
			equal(t, "samples", len(got), c.samples)
			equal(t, "the last", got[len(got)-1].Values, Values{"after": 2})
		})
	}
}

func TestAFolderThatAnotherTookOverIsLeftAlone(t *testing.T) {
	f := newFolder(t)
	first := f.open()
	check(t, os.RemoveAll(f.dir))
	second := f.open()
	first.Record(noon, Values{"links": 1})
	if first.Faults()[0].Err == nil || len(second.all(t, aroundNoon).Samples) > 0 {
		t.Errorf("faults: %v, samples: %v", first.Faults(), second.all(t, aroundNoon))
	}
}
