package store

import (
	"cmp"
	"database/sql"
	"encoding/json"
	"errors"
	"slices"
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
	// batch so that readers get their turn.
	writing    sync.Mutex
	lastForgot time.Time

	mu        sync.Mutex // guards overviews; no other lock is taken under it
	overviews []census.Overview
}

// OpenCensus opens the census of s, which [Store.Close] closes. It forgets a node
// keep after its last answer, and with 0 stores none. Call it once, before s is shared.
func (s *Store) OpenCensus(keep time.Duration, now func() time.Time) (*Census, error) {
	f := &file{name: "census", log: s.file.log}
	if s.folder != nil {
		f = s.folder.file("census", "census.db")
	}
	s.census = &Census{db: &database{file: f, schema: censusSchema}, keep: keep, now: now}
	if err := s.census.db.open(); errors.Is(err, ErrNewer) {
		return nil, err
	}
	if err := s.census.db.use(s.census.loadOverviews); err != nil {
		f.report(err)
	}
	return s.census, nil
}

// Overviews is part of [census.Reader].
func (c *Census) Overviews() []census.Overview {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.overviews
}

func (c *Census) loadOverviews(db *sql.DB) error {
	var all []census.Overview
	err := each(db, func(rows *sql.Rows) (bool, error) {
		var text []byte
		if err := rows.Scan(&text); err != nil {
			return false, err
		}
		all = append(all, census.Overview{})
		return true, json.Unmarshal(text, &all[len(all)-1])
	}, `SELECT overview FROM networks WHERE overview IS NOT NULL ORDER BY name`)
	if err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.overviews = slices.Clip(all)
	return nil
}

// change runs fn in a transaction that overwrites what it deletes, and that has
// a larger cache while it lasts.
func (c *Census) change(fn func(*sql.Tx) error) error {
	return c.db.use(func(db *sql.DB) error {
		if _, err := db.Exec(`PRAGMA secure_delete = ON; PRAGMA cache_size = -32768`); err != nil {
			return err
		}
		err := transact(db, fn)
		_, resetErr := db.Exec(`PRAGMA cache_size = -2048`)
		return cmp.Or(err, resetErr)
	})
}

// finish shows the outcome of a change, as new overviews and as the file's health.
func (c *Census) finish(err error) error {
	err = cmp.Or(err, c.db.use(c.loadOverviews))
	if !errors.Is(err, errClosed) {
		c.db.file.report(err)
	}
	return err
}
