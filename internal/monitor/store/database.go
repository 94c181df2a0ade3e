package store

import (
	"database/sql"
	"errors"
	"io/fs"
	"os"
	"sync"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// schema describes one kind of database.
type schema struct {
	// applicationID tells it from other SQLite files.
	applicationID int
	// migrations[n] turns format n into n+1. A released entry never changes.
	migrations []string
}

// database is an SQLite file that is opened when needed. It follows its path:
// a file that is deleted, replaced or damaged gives way to what is there, or to
// a new one. Its users must therefore keep no row IDs between two uses.
type database struct {
	file   *file
	schema schema

	mu     sync.Mutex // guards the rest, and is held while db is used
	db     *sql.DB
	seen   fs.FileInfo // db's file, as the last use left it
	closed bool
	// disconnects counts how often db was given up. A reader that takes several
	// turns can tell by it that the file is no longer the one that it began with.
	disconnects int
}

// open finds out at the start what the first write would.
func (d *database) open() error {
	err := d.use(func(*sql.DB) error { return nil })
	if !errors.Is(err, ErrNewer) {
		d.file.report(err)
	}
	return err
}

func (d *database) close() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.disconnect()
	d.closed = true
}

func (d *database) disconnect() {
	if d.db != nil {
		_ = d.db.Close() // every transaction has ended
		d.db, d.seen = nil, nil
		d.disconnects++
	}
}

// write runs fn in a transaction, and reports the outcome as the file's health.
func (d *database) write(fn func(*sql.Tx) error) {
	err := d.use(func(db *sql.DB) error { return transact(db, fn) })
	if !errors.Is(err, errClosed) {
		d.file.report(err)
	}
}

// use runs fn with the database to itself. If that proves to be damaged, it
// runs fn once more, on a new one with the rows that could be rescued.
func (d *database) use(fn func(*sql.DB) error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	err := d.attempt(fn)
	if !isDamage(err) || d.file.path == "" {
		return err
	}
	if err := d.replaceDamaged(err); err != nil {
		return err
	}
	return d.attempt(fn)
}

func (d *database) attempt(fn func(*sql.DB) error) error {
	if d.closed {
		return errClosed
	}
	d.followPath()
	if d.db == nil {
		if err := d.connect(); err != nil {
			return err
		}
	}
	err := fn(d.db)
	checkpoint(d.db, d.file.path)
	if now, statErr := os.Stat(d.file.path); statErr == nil && os.SameFile(now, d.seen) {
		d.seen = now
	}
	return err
}

// followPath disconnects if the file is not as the last use left it. SQLite would
// go on with an unlinked file, or with its cache of an overwritten one.
func (d *database) followPath() {
	if d.seen == nil {
		return
	}
	now, err := os.Stat(d.file.path)
	switch {
	case err != nil:
		d.file.log.Warn("the file is gone; starting a new one", "file", d.file.path, "err", err)
	case !os.SameFile(now, d.seen):
		d.file.log.Warn("the file was replaced; going on with the new one", "file", d.file.path)
	default:
		if now.Size() != d.seen.Size() || !now.ModTime().Equal(d.seen.ModTime()) {
			d.disconnect()
		}
		return
	}
	d.disconnect()
	// SQLite leaves the log of a file that has moved, and would apply it to the next.
	if d.file.folder.hold() == nil {
		removeAll(d.file.path, "-wal", "-shm")
	}
}

// removeAll removes the files that are named path plus a suffix, if they are there.
func removeAll(path string, suffixes ...string) {
	for _, suffix := range suffixes {
		_ = os.Remove(path + suffix)
	}
}

func (d *database) connect() error {
	if d.file.path == "" {
		var err error
		d.db, err = openDatabase("", d.schema)
		return err
	}
	if err := d.file.folder.hold(); err != nil {
		return err
	}
	db, err := openDatabase(d.file.path, d.schema)
	if err != nil {
		return err
	}
	seen, err := os.Stat(d.file.path)
	if err != nil {
		_ = db.Close()
		return err
	}
	d.db, d.seen = db, seen
	return nil
}

func isDamage(err error) bool {
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		code := e.Code() & 0xff
		return code == sqlite3.SQLITE_CORRUPT || code == sqlite3.SQLITE_NOTADB
	}
	return errors.Is(err, errDamaged)
}
