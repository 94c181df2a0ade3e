package store

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
)

// busyMillis is how long a write waits for another program's.
const busyMillis = "2000"

// openDatabase brings the file to the latest format, and gives it a write-ahead
// log, with which no reader can hold up a write. An empty path is in memory.
func openDatabase(path string, s schema) (*sql.DB, error) {
	db, err := sql.Open("sqlite", uriOf(path)+"?_pragma=busy_timeout("+busyMillis+")&_pragma=cache_size(-512)")
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1) // one page cache; and in memory, each connection is its own database
	err = migrate(db, path, s)
	if err == nil {
		// A commit need not wait for the disk, since the checkpoint after it does.
		_, err = db.Exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL`)
	}
	if err != nil {
		_ = db.Close()
		return nil, err
	}
	return db, nil
}

func uriOf(path string) string {
	if path == "" {
		return ":memory:"
	}
	if abs, err := filepath.Abs(path); err == nil {
		path = abs
	}
	return (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}).String()
}

// checkpoint moves the write-ahead log into the file and empties it. Between two
// writes a database is therefore one file, and no deleted row lingers in its log.
// While another program reads, or the disk is full, the rest waits for the next call.
func checkpoint(db *sql.DB, path string) {
	if log, err := os.Stat(path + "-wal"); err == nil && log.Size() > 0 {
		_, _ = db.Exec(`PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)`)
		_, _ = db.Exec(`PRAGMA busy_timeout = ` + busyMillis)
	}
}

// formatOf returns 0 for an empty database, and an error for one that s cannot read.
func formatOf(db *sql.DB, path string, s schema) (format int, err error) {
	var application, tables int
	err = db.QueryRow(`SELECT user_version, application_id, (SELECT count(*) FROM sqlite_schema)
		FROM pragma_user_version, pragma_application_id`).Scan(&format, &application, &tables)
	switch {
	case err != nil:
		return 0, err
	case format > len(s.migrations):
		return 0, newerFormat(path, format, len(s.migrations))
	case format < 0, (format > 0) != (tables > 0), format > 0 && application != s.applicationID:
		return 0, fmt.Errorf("%w: it is a database of another kind", errDamaged)
	}
	return format, nil
}

func migrate(db *sql.DB, path string, s schema) error {
	format, err := formatOf(db, path, s)
	if err != nil || format == len(s.migrations) {
		return err
	}
	return transact(db, func(tx *sql.Tx) error {
		_, err := tx.Exec(fmt.Sprintf("%s; PRAGMA application_id = %d; PRAGMA user_version = %d",
			strings.Join(s.migrations[format:], ";"), s.applicationID, len(s.migrations)))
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

// querier is a database or a transaction.
type querier interface {
	Query(query string, args ...any) (*sql.Rows, error)
	QueryRow(query string, args ...any) *sql.Row
}

// jsonList returns items as an argument for json_each.
func jsonList[T int64 | string](items []T) string {
	list, _ := json.Marshal(append([]T{}, items...)) // these types always encode
	return string(list)
}

// column returns the results of a query that selects one value.
func column[T int64 | string](db querier, query string, args ...any) (values []T, err error) {
	err = each(db, func(rows *sql.Rows) (bool, error) {
		var value T
		err := rows.Scan(&value)
		values = append(values, value)
		return true, err
	}, query, args...)
	return values, err
}

// each calls row for every result of a query, until it returns false or an error.
func each(db querier, row func(*sql.Rows) (more bool, err error), query string, args ...any) error {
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
