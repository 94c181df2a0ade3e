package store

import (
	"bytes"
	"database/sql"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/monitor"
)

var noon = time.Date(2026, 1, 31, 12, 0, 0, 0, time.UTC)

// folder is a data folder, and the log of all stores opened on it.
type folder struct {
	t   testing.TB
	dir string
	log bytes.Buffer
}

func newFolder(t testing.TB) *folder {
	return &folder{t: t, dir: filepath.Join(t.TempDir(), "my data #1 (100%)")}
}

func (f *folder) try() (*Store, error) {
	s, err := Open(f.dir, slog.New(slog.NewTextHandler(&f.log, nil)))
	if err == nil {
		f.t.Cleanup(s.Close)
	}
	return s, err
}

func (f *folder) open() *Store {
	f.t.Helper()
	s, err := f.try()
	check(f.t, err)
	return s
}

func (f *folder) write(name string, content []byte) {
	f.t.Helper()
	check(f.t, os.MkdirAll(f.dir, 0o700))
	check(f.t, os.WriteFile(filepath.Join(f.dir, name), content, 0o600))
}

// read returns the content of the one file that matches pattern.
func (f *folder) read(pattern string) []byte {
	f.t.Helper()
	names, _ := filepath.Glob(filepath.Join(f.dir, pattern))
	if len(names) != 1 {
		f.t.Fatalf("%s matches %v, want one file", pattern, names)
	}
	return readFile(f.t, names[0])
}

func (f *folder) expectLoggedOnce(text string) {
	f.t.Helper()
	if n := strings.Count(f.log.String(), text); n != 1 {
		f.t.Errorf("%q was logged %d times:\n%s", text, n, &f.log)
	}
}

func readFile(t testing.TB, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	check(t, err)
	return content
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func (s *Store) exec(t testing.TB, statement string, args ...any) {
	t.Helper()
	check(t, s.use(func(db *sql.DB) error {
		_, err := db.Exec(statement, args...)
		return err
	}))
}

func (s *Store) all(t testing.TB, r Range) Page {
	t.Helper()
	page, err := s.Samples(r, time.Time{}, 1_000_000)
	check(t, err)
	return page
}

var aroundNoon = Range{noon.Add(-time.Hour), noon.Add(time.Hour), sampleEvery}

func TestOneServerAFolder(t *testing.T) {
	f := newFolder(t)
	first := f.open()
	if _, err := f.try(); err == nil || !strings.Contains(err.Error(), "in use by another horizond") {
		t.Fatalf("second open: %v", err)
	}
	first.Close()
	f.open()
}

// The fixtures are never made anew: every later version must read them as they are.
func TestFormat1(t *testing.T) {
	f := newFolder(t)
	f.write("history.db", readFile(t, "testdata/history-1.db"))
	f.write("peers.txt.gz", readFile(t, "testdata/peers-1.txt.gz"))
	s := f.open()

	equal(t, "samples", s.all(t, aroundNoon).Samples, []Sample{
		{noon, Values{"links": 30, "direct.nodes": 9000}},
		{noon.Add(10 * time.Second), Values{"links": 32, "direct.nodes": 9500}},
		{noon.Add(10 * time.Minute), Values{"crawl.gnutella.discovered": 120, "crawl.gnutella.reachable": 100, "crawl.gnutella.estimate": 104}},
	})
	crawls, err := s.Crawls(aroundNoon.From, aroundNoon.To, 0, 10)
	check(t, err)
	equal(t, "crawls", crawls, []Crawl{{1, monitor.Crawl{Time: noon.Add(10 * time.Minute),
		Network: "gnutella", Discovered: 120, Reachable: 100, Busy: 5, Unreachable: 12, Leaves: 8, Edges: 300, Seconds: 1.5,
		Errors: map[string]int{"refused": 12}, Agents: map[string]int{"Shareaza 2.7": 100},
		Estimate: &crawl.Estimate{Nodes: 104, Low: 98, High: 111}}}})
	saved, err := s.LoadPeers()
	check(t, err)
	equal(t, "peers", saved, SavedPeers{public, addrs("[2001:db8::1]:6346", "192.0.2.7:6346")})

	s.Record(noon, Values{"links": 34})
	equal(t, "links after one more sample", s.all(t, aroundNoon).Samples[0].Values["links"], 32)
	equal(t, "log", f.log.String(), "")
}

func TestMigrationIsAllOrNothing(t *testing.T) {
	f := newFolder(t)
	f.write("history.db", readFile(t, "testdata/history-1.db"))
	path, next := filepath.Join(f.dir, "history.db"), "ALTER TABLE series ADD unit TEXT"

	if _, err := openDatabase(path, schema{historySchema.applicationID, []string{historySchema.migrations[0], next, "NONSENSE"}}); err == nil {
		t.Fatal("a broken migration succeeded")
	}
	db, err := openDatabase(path, schema{historySchema.applicationID, []string{historySchema.migrations[0], next}}) // fails if the column was left behind
	check(t, err)
	defer db.Close()
	var format, series int
	check(t, db.QueryRow(`SELECT user_version, (SELECT count(*) FROM series WHERE unit IS NULL) FROM pragma_user_version`).Scan(&format, &series))
	equal(t, "format and series", []int{format, series}, []int{2, 5})
}

func TestNewerHistoryIsRefusedUntouched(t *testing.T) {
	f := newFolder(t)
	s := f.open()
	s.exec(t, "PRAGMA user_version = 99")
	s.Close()
	before := f.read("history.db")

	if _, err := f.try(); !errors.Is(err, ErrNewer) || !strings.Contains(err.Error(), "format 99") {
		t.Errorf("got %v", err)
	}
	if !bytes.Equal(f.read("history.db*"), before) {
		t.Error("the file changed")
	}
}

func TestDamagedHistoryIsSetAside(t *testing.T) {
	good := readFile(t, "testdata/history-1.db")
	foreign := bytes.Clone(good)
	copy(foreign[68:], "MINE") // the application ID
	for name, content := range map[string][]byte{
		"text":                     []byte(strings.Repeat("not a database\n", 100)),
		"cut short":                good[:len(good)/2],
		"another program's":        foreign,
		"rotten behind the schema": append(good[:4096:4096], bytes.Repeat([]byte{0xa5}, len(good)-4096)...),
	} {
		t.Run(name, func(t *testing.T) {
			f := newFolder(t)
			f.write("history.db", content)
			s := f.open()
			s.Record(noon, Values{"links": 1})

			equal(t, "samples", s.all(t, aroundNoon).Samples, []Sample{{noon, Values{"links": 1}}})
			equal(t, "fault", s.Faults()[0], Fault{File: "history", SetAside: 1})
			const header = 100 // bytes, which say that the file has a write-ahead log
			if !bytes.Equal(f.read("history.db.damaged-*")[header:], content[header:]) {
				t.Error("the damaged file changed")
			}
			f.expectLoggedOnce("set a damaged file aside")
		})
	}
}

func TestHistoryOnAFullDisk(t *testing.T) {
	f := newFolder(t)
	s := f.open()
	s.exec(t, "PRAGMA max_page_count = 1") // makes SQLite fail as it does when a disk has no room to grow
	recorded := 0
	for i := range 100 {
		s.Record(noon.Add(time.Duration(i)*sampleEvery), Values{"a": 1, "b": 2, "c": 3, "d": 4})
		if s.Faults()[0].Err == nil {
			recorded++
		}
	}
	if recorded == 0 || recorded == 100 {
		t.Fatalf("%d samples were recorded", recorded)
	}
	equal(t, "samples that can be read", len(s.all(t, aroundNoon).Samples), recorded)
	f.expectLoggedOnce("disk is full")

	s.exec(t, "PRAGMA max_page_count = 1000")
	s.Record(noon.Add(time.Hour), Values{"a": 1})
	equal(t, "fault once there is room", s.Faults()[0], Fault{File: "history"})
	f.expectLoggedOnce("saving works again")
}

func TestHistoryThatCannotBeOpenedIsTriedAgain(t *testing.T) {
	f := newFolder(t)
	obstacle := filepath.Join(f.dir, "history.db")
	check(t, os.MkdirAll(obstacle, 0o700))
	s := f.open()
	if _, err := s.Samples(aroundNoon, time.Time{}, 1); err == nil || s.Faults()[0].Err == nil {
		t.Fatalf("no error: %v, %v", err, s.Faults())
	}
	check(t, os.Remove(obstacle))
	s.Record(noon, Values{"links": 1})
	equal(t, "samples", len(s.all(t, aroundNoon).Samples), 1)
}
