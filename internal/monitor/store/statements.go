package store

import (
	"cmp"
	"database/sql"
	"errors"
)

// statements prepares each query of a transaction once. After an error it does
// nothing more, so that a caller checks err only at the end.
type statements struct {
	tx       *sql.Tx
	prepared map[string]*sql.Stmt // closed with tx
	err      error
}

// withStatements runs fn in a transaction, which it commits unless a statement failed.
func withStatements(db *sql.DB, fn func(*statements)) error {
	return transact(db, func(tx *sql.Tx) error {
		s := &statements{tx: tx, prepared: map[string]*sql.Stmt{}}
		fn(s)
		return s.err
	})
}

func (s *statements) fail(err error) { s.err = cmp.Or(s.err, err) }

// prepare returns nil after an error.
func (s *statements) prepare(query string) *sql.Stmt {
	if s.err == nil && s.prepared[query] == nil {
		s.prepared[query], s.err = s.tx.Prepare(query)
	}
	if s.err != nil {
		return nil
	}
	return s.prepared[query]
}

// exec returns the ID of the latest row that was inserted.
func (s *statements) exec(query string, args ...any) (id int64) {
	stmt := s.prepare(query)
	if stmt == nil {
		return 0
	}
	result, err := stmt.Exec(args...)
	if err == nil {
		id, err = result.LastInsertId()
	}
	s.fail(err)
	return id
}

// row scans the first result of query into fields, and reports whether there is one.
func (s *statements) row(fields []any, query string, args ...any) (found bool) {
	stmt := s.prepare(query)
	if stmt == nil {
		return false
	}
	err := stmt.QueryRow(args...).Scan(fields...)
	if !errors.Is(err, sql.ErrNoRows) {
		s.fail(err)
	}
	return err == nil
}

// find returns the number that query selects, or 0 if there is none.
func (s *statements) find(query string, args ...any) (n int64) {
	s.row([]any{&n}, query, args...)
	return n
}

// rows scans each result of query into fields, and then calls fn.
func (s *statements) rows(fields []any, fn func(), query string, args ...any) {
	if s.err != nil {
		return
	}
	s.fail(each(s.tx, func(rows *sql.Rows) (bool, error) {
		if err := rows.Scan(fields...); err != nil {
			return false, err
		}
		fn()
		return true, nil
	}, query, args...))
}

// list is [column] in a transaction.
func list[T int64 | string](s *statements, query string, args ...any) (values []T) {
	if s.err == nil {
		values, s.err = column[T](s.tx, query, args...)
	}
	return values
}
