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

func newStatements(tx *sql.Tx) *statements {
	return &statements{tx: tx, prepared: map[string]*sql.Stmt{}}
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

// find returns the ID that query selects, or 0 if there is none.
func (s *statements) find(query string, args ...any) (id int64) {
	stmt := s.prepare(query)
	if stmt == nil {
		return 0
	}
	if err := stmt.QueryRow(args...).Scan(&id); !errors.Is(err, sql.ErrNoRows) {
		s.fail(err)
	}
	return id
}
