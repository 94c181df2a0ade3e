package store

import (
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"
	"sync"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// applicationID is "HRZN". It tells a history from other SQLite files.
const applicationID = 0x48525a4e

// migrations[n] turns format n into n+1. A released entry never changes.
var migrations = []string{`
	CREATE TABLE series (
		id   INTEGER PRIMARY KEY,
		name TEXT NOT NULL UNIQUE
	);
	CREATE TABLE samples (
		step   INTEGER NOT NULL, -- seconds that the row covers
		time   INTEGER NOT NULL, -- their start, in Unix time
		series INTEGER NOT NULL REFERENCES series,
		sum    REAL    NOT NULL,
		count  INTEGER NOT NULL,
		PRIMARY KEY (step, time, series)
	) WITHOUT ROWID;
	CREATE TABLE crawls (
		id      INTEGER PRIMARY KEY,
		time    INTEGER NOT NULL,
		network TEXT    NOT NULL,
		summary TEXT    NOT NULL -- JSON
	);
	CREATE INDEX crawls_by_time ON crawls (network, time);`,
}

// history is a database that is opened when needed, and replaced when damaged.
type history struct {
	file  *file
	tiers []tier

	mu     sync.Mutex
	db     *sql.DB
	closed bool
}

// open finds out at the start what the first write would.
func (h *history) open() error {
	err := h.use(func(*sql.DB) error { return nil })
	if !errors.Is(err, ErrNewer) {
		h.file.report(err)
	}
	return err
}

func (h *history) close() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.disconnect()
	h.closed = true
}

func (h *history) disconnect() {
	if h.db != nil {
		_ = h.db.Close() // every transaction has ended
		h.db = nil
	}
}

// use runs fn with the database to itself. If that proves to be damaged, it
// runs fn once more, on a new one.
func (h *history) use(fn func(*sql.DB) error) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	err := h.attempt(fn)
	if !isDamage(err) || h.file.path == "" {
		return err
	}
	h.disconnect()
	if err := h.file.setAside(err, "-journal", "-wal"); err != nil {
		return err
	}
	return h.attempt(fn)
}

func (h *history) attempt(fn func(*sql.DB) error) (err error) {
	if h.closed {
		return errClosed
	}
	if h.db == nil {
		if h.db, err = openDatabase(h.file.path, migrations); err != nil {
			return err
		}
	}
	return fn(h.db)
}

func isDamage(err error) bool {
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		code := e.Code() & 0xff
		return code == sqlite3.SQLITE_CORRUPT || code == sqlite3.SQLITE_NOTADB
	}
	return errors.Is(err, errDamaged)
}

// openDatabase keeps SQLite's default rollback journal: the history is then one
// file, and can still be read on a full disk.
func openDatabase(path string, migrations []string) (*sql.DB, error) {
	source := ":memory:"
	if path != "" {
		abs, err := filepath.Abs(path)
		if err != nil {
			return nil, err
		}
		source = (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(abs), "/")}).String()
	}
	db, err := sql.Open("sqlite", source+"?_pragma=busy_timeout(2000)&_pragma=cache_size(-512)")
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1) // one page cache; and in memory, each connection is its own database
	if err := migrate(db, path, migrations); err != nil {
		_ = db.Close()
		return nil, err
	}
	return db, nil
}

func migrate(db *sql.DB, path string, migrations []string) error {
	var format, application, tables int
	err := db.QueryRow(`SELECT user_version, application_id, (SELECT count(*) FROM sqlite_schema)
		FROM pragma_user_version, pragma_application_id`).Scan(&format, &application, &tables)
	switch {
	case err != nil:
		return err
	case format > len(migrations):
		return newerFormat(path, format, len(migrations))
	case format < 0, (format > 0) != (tables > 0), format > 0 && application != applicationID:
		return fmt.Errorf("%w: it is a database, but no history", errDamaged)
	case format == len(migrations):
		return nil
	}
	return transact(db, func(tx *sql.Tx) error {
		_, err := tx.Exec(fmt.Sprintf("%s; PRAGMA application_id = %d; PRAGMA user_version = %d",
			strings.Join(migrations[format:], ";"), applicationID, len(migrations)))
		return err
	})
}

func transact(db *sql.DB, fn func(*sql.Tx) error) error {
	tx, err := db.Begin()
	if err != nil {
		return err
	}
	if err := fn(tx); err != nil {
		_ = tx.Rollback() // on a full disk SQLite has done so itself
		return err
	}
	return tx.Commit()
}

// each calls row for every result of a query, until it returns false or an error.
func each(db *sql.DB, row func(*sql.Rows) (more bool, err error), query string, args ...any) error {
	rows, err := db.Query(query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if more, err := row(rows); !more || err != nil {
			return err
		}
	}
	return rows.Err()
}
