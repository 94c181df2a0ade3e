package store

import (
	"cmp"
	"database/sql"
	"errors"
	"os"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/census"
)

// Census keeps each node's history. It has a database of its own, so that
// storing a large crawl holds up no sample. It is a [census.Reader].
type Census struct {
	db   *database
	keep time.Duration
	now  func() time.Time

	// writing is held through each change, which takes db's lock once for each
	// batch so that readers get their turn. It guards the two times.
	writing                  sync.Mutex
	lastForgot, lastVerified time.Time

	mu    sync.Mutex // guards shown; no other lock is taken under it
	shown summaries
}

// summaries are derived from the rows after each change, and never changed in place.
type summaries struct {
	overviews []census.Overview
	windows   map[string]census.Windows // by network
}

// OpenCensus opens the census of s, which [Store.Close] closes. It forgets a node
// keep after its last answer, and with 0 stores none. Call it once, before s is shared.
func (s *Store) OpenCensus(keep time.Duration, now func() time.Time) (*Census, error) {
	f := &file{name: "census", log: s.file.log}
	if s.folder != nil {
		f = s.folder.file("census", "census.db")
	}
	c := &Census{db: &database{file: f, schema: censusSchema}, keep: keep, now: now}
	s.census = c
	err := c.db.open()
	if errors.Is(err, ErrNewer) {
		return nil, err
	}
	// A larger file would hold up the start, and is verified before its first change.
	if info, statErr := os.Stat(f.path); err == nil && statErr == nil && info.Size() <= smallCensus {
		err = c.verifyIfDue()
	}
	_ = c.finish(err) // shown as a fault
	return c, nil
}

// Overviews is part of [census.Reader].
func (c *Census) Overviews() []census.Overview { return c.summaries().overviews }

func (c *Census) summaries() summaries {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.shown
}

// verifyIfDue checks the whole file once a day.
func (c *Census) verifyIfDue() error {
	if time.Since(c.lastVerified) < 24*time.Hour {
		return nil
	}
	if err := c.db.verify(); err != nil {
		return err
	}
	c.lastVerified = time.Now()
	return nil
}

// change runs fn in a transaction that overwrites what it deletes, and that has
// a larger cache while it lasts.
func (c *Census) change(fn func(*statements)) error {
	return c.db.use(func(db *sql.DB) error {
		if _, err := db.Exec(`PRAGMA secure_delete = ON; PRAGMA cache_size = -32768`); err != nil {
			return err
		}
		err := withStatements(db, fn)
		_, resetErr := db.Exec(`PRAGMA cache_size = -2048`)
		return cmp.Or(err, resetErr)
	})
}

// read runs fn in a transaction that changes nothing.
func (c *Census) read(fn func(*statements)) error {
	return c.db.use(func(db *sql.DB) error { return withStatements(db, fn) })
}

// finish shows the outcome of a change, as new summaries and as the file's health.
func (c *Census) finish(err error) error {
	var fresh summaries
	readErr := c.read(func(s *statements) { fresh = summarise(s, c.keep > 0) })
	if readErr == nil {
		c.mu.Lock()
		c.shown = fresh
		c.mu.Unlock()
	}
	err = cmp.Or(err, readErr)
	if !errors.Is(err, errClosed) {
		c.db.file.report(err)
	}
	return err
}
