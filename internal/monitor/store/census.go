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

// A group is the nodes of one network with one agent and place. Counting and
// filtering read the groups, which are far fewer than the nodes.
var censusSchema = schema{applicationID: 0x48525a43 /* HRZC */, migrations: []string{`
	CREATE TABLE networks (
		id       INTEGER PRIMARY KEY,
		name     TEXT NOT NULL UNIQUE,
		overview TEXT -- JSON
	);
	CREATE TABLE rounds (
		network  INTEGER NOT NULL REFERENCES networks,
		number   INTEGER NOT NULL,
		time     INTEGER NOT NULL, -- Unix milliseconds, as are all times here
		interval INTEGER NOT NULL,
		coverage INTEGER NOT NULL DEFAULT 0,
		visited  INTEGER NOT NULL DEFAULT 0, -- of the nodes that were up afterwards
		joined   INTEGER NOT NULL DEFAULT 0,
		gone     INTEGER NOT NULL DEFAULT 0,
		PRIMARY KEY (network, number)
	) WITHOUT ROWID;
	CREATE INDEX rounds_by_time ON rounds (network, time);
	CREATE TABLE points (
		network INTEGER NOT NULL,
		round   INTEGER NOT NULL,
		counts  TEXT    NOT NULL, -- JSON
		UNIQUE (network, round)
	);
	CREATE TABLE lengths (
		network  INTEGER NOT NULL REFERENCES networks,
		day      INTEGER NOT NULL,
		millis   INTEGER NOT NULL,
		ended    INTEGER NOT NULL,
		censored INTEGER NOT NULL,
		untimed  INTEGER NOT NULL,
		PRIMARY KEY (network, day, millis)
	) WITHOUT ROWID;
	CREATE TABLE agents (
		id      INTEGER PRIMARY KEY,
		agent   TEXT NOT NULL UNIQUE,
		client  TEXT NOT NULL,
		version TEXT NOT NULL -- with the client
	);
	CREATE TABLE systems (
		asn  INTEGER PRIMARY KEY,
		name TEXT NOT NULL
	);
	CREATE TABLE groups (
		id      INTEGER PRIMARY KEY,
		network INTEGER NOT NULL REFERENCES networks,
		agent   INTEGER NOT NULL REFERENCES agents,
		country TEXT    NOT NULL,
		asn     INTEGER NOT NULL,
		up      INTEGER NOT NULL DEFAULT 0,
		down    INTEGER NOT NULL DEFAULT 0,
		UNIQUE (network, asn, country, agent)
	);
	CREATE TABLE nodes (
		id        INTEGER PRIMARY KEY, -- by age, so that a crawl rewrites few pages
		network   INTEGER NOT NULL REFERENCES networks,
		addr      TEXT    NOT NULL,
		group_id  INTEGER NOT NULL REFERENCES groups,
		up        INTEGER NOT NULL,
		last_seen INTEGER NOT NULL,
		history   BLOB    NOT NULL
	);
	CREATE UNIQUE INDEX nodes_by_addr ON nodes (network, addr);
	CREATE INDEX nodes_by_group ON nodes (group_id, up, addr);
	CREATE TABLE panel (node INTEGER PRIMARY KEY REFERENCES nodes);
	CREATE TABLE vacuum_due (time INTEGER NOT NULL);`,
}}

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
