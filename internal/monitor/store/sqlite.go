package store

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"
)

// openDatabase keeps SQLite's default rollback journal: a database is then one
// file, and can still be read on a full disk.
func openDatabase(path string, s schema) (*sql.DB, error) {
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
	if err := migrate(db, path, s); err != nil {
		_ = db.Close()
		return nil, err
	}
	return db, nil
}

func migrate(db *sql.DB, path string, s schema) error {
	var format, application, tables int
	err := db.QueryRow(`SELECT user_version, application_id, (SELECT count(*) FROM sqlite_schema)
		FROM pragma_user_version, pragma_application_id`).Scan(&format, &application, &tables)
	switch {
	case err != nil:
		return err
	case format > len(s.migrations):
		return newerFormat(path, format, len(s.migrations))
	case format < 0, (format > 0) != (tables > 0), format > 0 && application != s.applicationID:
		return fmt.Errorf("%w: it is a database of another kind", errDamaged)
	case format == len(s.migrations):
		return nil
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
