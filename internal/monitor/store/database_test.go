package store

import (
	"database/sql"
	"errors"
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

// holdForReading keeps a read transaction open, as another program would.
func holdForReading(t *testing.T, path string) (release func()) {
	t.Helper()
	db, err := sql.Open("sqlite", uriOf(path))
	check(t, err)
	tx, err := db.Begin()
	check(t, err)
	check(t, tx.QueryRow(`SELECT count(*) FROM sqlite_schema`).Scan(new(int)))
	return func() { check(t, errors.Join(tx.Rollback(), db.Close())) }
}

func TestAReaderHoldsUpNoWrite(t *testing.T) {
	s := newFolder(t).open()
	release := holdForReading(t, s.file.path)
	for i := range 5 {
		s.Record(noon.Add(time.Duration(i)*sampleEvery), Values{"links": 1})
		check(t, s.Faults()[0].Err)
	}
	release()
	equal(t, "samples", len(s.all(t, aroundNoon).Samples), 5)
	equal(t, "bytes in the log once the reader has gone", len(readFile(t, s.file.path+"-wal")), 0)
}

func TestTheLogOfAReplacedFileIsNotAppliedToTheNext(t *testing.T) {
	s := newFolder(t).open()
	release := holdForReading(t, s.file.path)
	s.Record(noon.Add(20*time.Minute), Values{"before": 1})
	check(t, os.WriteFile(s.file.path+".new", readFile(t, "testdata/history-1.db"), 0o600))
	check(t, os.Rename(s.file.path+".new", s.file.path))
	release()
	equal(t, "samples", len(s.all(t, aroundNoon).Samples), 3)
	equal(t, "fault", s.Faults()[0], Fault{File: "history"})
}

// pageOf returns where in the file the first page of a table or an index lies.
func pageOf(t *testing.T, d *database, name string) (from, to int) {
	t.Helper()
	check(t, d.use(func(db *sql.DB) error {
		return db.QueryRow(`SELECT (rootpage - 1) * page_size, rootpage * page_size FROM sqlite_schema, pragma_page_size
			WHERE name = ?`, name).Scan(&from, &to)
	}))
	return from, to
}

func TestRowsOutliveADamagedIndex(t *testing.T) {
	f := newFolder(t)
	f.write("history.db", readFile(t, "testdata/history-1.db"))
	s := f.open()
	from, _ := pageOf(t, s.database, "sqlite_autoindex_series_1")
	s.Close()
	content := f.read("history.db")
	content[from] = 0xa5 // the kind of page
	f.write("history.db", content)

	s = f.open()
	s.Record(noon.Add(30*time.Minute), Values{"links": 2})
	equal(t, "samples", len(s.all(t, aroundNoon).Samples), 4)
	equal(t, "fault", s.Faults()[0], Fault{File: "history", SetAside: 1})
	f.expectLoggedOnce("rebuilt the file")
}
