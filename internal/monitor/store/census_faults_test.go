package store

import (
	"bytes"
	"context"
	"errors"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/census"
)

// churned has six crawls of 50 nodes, of which each crawl replaces 10.
func (f *folder) churned(t *testing.T) *censusRig {
	t.Helper()
	r := f.openCensus(t, month)
	for first := range 6 {
		r.add(10*first, 10*first+50)
	}
	return r
}

func TestAJumpOfTheClockDeletesNothingUntilItHasHeld(t *testing.T) {
	f := newFolder(t)
	f.churned(t).store.Close()
	for range 3 {
		r := f.openCensus(t, month)
		r.clock = noon.Add(31 * 24 * time.Hour)
		check(t, r.Forget())
		equal(t, "nodes after a start 31 days on", len(r.list(census.Filter{})), 100)
		r.store.Close()
	}
	f.expectLoggedOnce("the clock is far")

	r := f.openCensus(t, month)
	for hour := range 25 {
		r.clock = noon.Add(time.Duration(31*24+hour) * time.Hour)
		check(t, r.Forget())
	}
	equal(t, "nodes a day later", len(r.list(census.Filter{})), 0)
}

func TestACrawlAtAWrongTimeCostsNoHistory(t *testing.T) {
	for name, jump := range map[string]time.Duration{"a year ahead": 365 * 24 * time.Hour, "in 1970": time.Unix(0, 0).Sub(noon), "3 hours back": -3 * time.Hour} {
		t.Run(name, func(t *testing.T) {
			r := newFolder(t).churned(t)
			ended, right := r.Overviews()[0].Survival.Ended, r.clock
			r.clock = right.Add(jump)
			r.add(60, 110)
			r.clock = right.Add(time.Hour)
			r.add(70, 120)
			r.add(70, 120)
			if o := r.Overviews()[0]; !o.Time.Equal(r.clock) || *o.Known != 120 || o.Survival.Untimed < 50 || o.Survival.Ended < ended {
				t.Errorf("the census is of %v, with %d nodes and the sessions %+v", o.Time, *o.Known, o.Survival)
			}
			equal(t, "uptime of a node that answered 5 of 9 crawls", *r.node(testKey(45)).Uptime.Month, 5.0/9)
			for id := range 120 {
				n := r.node(testKey(id))
				if s := n.Sessions[0]; s.To != nil && s.To.Before(s.From) || n.LastSeen.Before(n.FirstSeen) || n.LastSeen.After(r.clock) || n.FirstSeen.Before(noon) {
					t.Fatalf("got %+v, with %v to %v", n, s.From, s.To)
				}
			}
		})
	}
}

func TestWhatTheRowsSayOutlivesADamagedByte(t *testing.T) {
	inPage := func(name, old, damaged string) func(*censusRig) func([]byte) {
		return func(r *censusRig) func([]byte) {
			from, to := pageOf(r.t, r.db, name)
			return func(file []byte) { copy(file[from+bytes.LastIndex(file[from:to], []byte(old)):], damaged) }
		}
	}
	for name, prepare := range map[string]func(*censusRig) (damage func(file []byte)){
		"a digit of the overview":  inPage("networks", `"up":50`, `"up":70`),
		"a brace of the overview":  inPage("networks", `{"up"`, `!`),
		"an address in its index":  inPage("nodes_by_addr", "198.18.0.77:", "198.18.0.7x:"),
		"the page of another":      inPage("nodes_by_profile", "\x0a\x00\x00\x00\x64", "\xa5"),
		"an agent's name in third": inPage("sqlite_autoindex_profiles_1", "BitA", "BitZ"),
	} {
		t.Run(name, func(t *testing.T) {
			f := newFolder(t)
			r := f.churned(t)
			overviews, nodes, damage := r.Overviews(), r.list(census.Filter{}), prepare(r)
			r.store.Close()
			file := f.read("census.db")
			damage(file)
			if bytes.Equal(file, f.read("census.db")) {
				t.Fatal("nothing was damaged")
			}
			f.write("census.db", file)

			r = f.openCensus(t, month)
			equal(t, "overviews", r.Overviews(), overviews)
			equal(t, "nodes", r.list(census.Filter{}), nodes)
			r.clock = overviews[0].Time
			r.add(50, 100)
			equal(t, "figures after one more crawl", r.figures(), []int{50, 0, 50, 50, 50})
		})
	}
}

func TestADamagedRowCostsOnlyItself(t *testing.T) {
	r := newFolder(t).churned(t)
	r.exec(`UPDATE nodes SET history = x'ff' WHERE key = '198.18.0.77:6346'; UPDATE points SET counts = '!' WHERE round = 2`)
	equal(t, "nodes", len(r.list(census.Filter{})), 99)
	r.exec(`UPDATE nodes SET profile_id = 999, place_id = 999 WHERE key = '198.18.0.78:6346'`)
	r.add(50, 100)
	equal(t, "nodes once it has answered again", len(r.list(census.Filter{})), 100)
	trend, err := r.Trend("net", noon, r.clock, 10)
	check(t, err)
	equal(t, "points", len(trend), 6)
}

func TestADamagedCensusIsSetAsideAndANewerOneRefused(t *testing.T) {
	f := newFolder(t)
	f.write("census.db", bytes.Repeat([]byte("not a database"), 100))
	r := f.openCensus(t, month)
	r.add(0, 3)
	equal(t, "fault", r.store.Faults()[2], Fault{File: "census", SetAside: 1})
	r.exec(`PRAGMA user_version = 99`)
	r.store.Close()
	if _, err := f.open().OpenCensus(time.Hour, time.Now); !errors.Is(err, ErrNewer) {
		t.Errorf("got %v", err)
	}
}

// census-1.db has the crawls of [folder.churned] as format 1 stored them. It is never made anew.
func TestCensusFormat1(t *testing.T) {
	f := newFolder(t)
	f.write("census.db", readFile(t, "testdata/census-1.db"))
	migrated, fresh := f.openCensus(t, month), newFolder(t).churned(t)
	migrated.clock = fresh.clock
	for range 2 {
		equal(t, "nodes", migrated.list(census.Filter{}), fresh.list(census.Filter{}))
		equal(t, "a node", migrated.node(testKey(15)), fresh.node(testKey(15)))
		got, want := migrated.Overviews()[0], fresh.Overviews()[0]
		equal(t, "counts", got.Counts, want.Counts)
		equal(t, "sessions", got.Survival, want.Survival)
		equal(t, "figures but left", migrated.figures()[:4], fresh.figures()[:4])
		migrated.add(60, 110)
		fresh.add(60, 110)
	}
	trend, err := migrated.Trend("net", noon, migrated.clock, 10)
	check(t, err)
	equal(t, "points", len(trend), 8)
	equal(t, "log", f.log.String(), "")
}

// betweenBatches is a context that runs a function whenever [Census.Record] asks whether to store another batch.
type betweenBatches struct {
	context.Context
	run func()
}

func (c betweenBatches) Err() error {
	c.run()
	return nil
}

func TestABackupInTheMiddleOfALargeCrawlLosesNothingAndIsMadeUpByTheNext(t *testing.T) {
	const end = 50 + batchSize + 500
	f, copied := newFolder(t), newFolder(t)
	r := f.churned(t)
	earlier := r.node(testKey(15))
	check(t, r.Record(betweenBatches{t.Context(), func() {
		_, err := Backup(t.Context(), f.dir, copied.dir)
		check(t, err)
	}}, r.crawl(0, testRecords(50, end)), 10))

	restored := copied.openCensus(t, month)
	restored.clock = r.clock
	o := restored.Overviews()[0]
	equal(t, "counts", o.Counts, r.Overviews()[0].Counts)
	equal(t, "nodes, with one batch of the crawl", *o.Known, 50+batchSize)
	equal(t, "sessions of a node that had left", restored.node(testKey(15)).Sessions, earlier.Sessions)
	restored.add(50, end)
	equal(t, "nodes after the next crawl", *restored.Overviews()[0].Known, end)
	equal(t, "log", copied.log.String(), "")
}
