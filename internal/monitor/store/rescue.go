package store

import (
	"cmp"
	"database/sql"
	"fmt"
)

// replaceDamaged sets the file aside, and begins a new one. That gets all the old
// rows if they can be read, as they can when the damage is in an index.
func (d *database) replaceDamaged(cause error) error {
	d.disconnect()
	aside, err := d.file.setAside(cause, "-journal", "-wal")
	if err != nil {
		return err
	}
	removeAll(d.file.path, "-shm")
	if err := copyRows(aside, d.file.path, d.schema); err != nil {
		d.file.log.Warn("the rows of the damaged file cannot be rescued", "file", aside, "err", err)
		removeAll(d.file.path, "", "-wal", "-shm")
		return nil
	}
	d.file.log.Info("rebuilt the file from the rows of the damaged one", "file", d.file.path)
	return nil
}

// copyRows makes a database at to, in the format of the one at from, without
// reading an index of that or changing it.
func copyRows(from, to string, s schema) error {
	source := uriOf(from) + "?immutable=1"
	old, err := sql.Open("sqlite", source)
	if err != nil {
		return err
	}
	format, err := formatOf(old, from, s)
	if err := cmp.Or(err, old.Close()); err != nil {
		return err
	}
	db, err := openDatabase(to, schema{s.applicationID, s.migrations[:format]})
	if err != nil {
		return err
	}
	defer db.Close()
	if _, err := db.Exec(`ATTACH ? AS damaged`, source); err != nil {
		return err
	}
	return withStatements(db, func(s *statements) {
		for _, table := range list[string](s, `SELECT name FROM main.sqlite_schema WHERE type = 'table'`) {
			// Without WHERE, SQLite would copy the indexes as they are.
			s.exec(fmt.Sprintf(`INSERT OR IGNORE INTO main.%q SELECT * FROM damaged.%[1]q NOT INDEXED WHERE true`, table))
		}
	})
}

// verify looks for damage that SQLite would not notice in use, such as an index
// that disagrees with its table. It reads the whole file, on a connection of its
// own so that others can read meanwhile.
func (d *database) verify() error {
	if err := d.use(func(*sql.DB) error { return nil }); err != nil || d.file.path == "" {
		return err
	}
	db, err := sql.Open("sqlite", uriOf(d.file.path)+"?mode=ro&_pragma=busy_timeout("+busyMillis+")")
	if err != nil {
		return err
	}
	var finding string
	err = cmp.Or(db.QueryRow(`PRAGMA integrity_check(1)`).Scan(&finding), db.Close())
	if err == nil && finding != "ok" {
		err = fmt.Errorf("%w: %s", errDamaged, finding)
	}
	if !isDamage(err) {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.closed {
		return errClosed
	}
	return d.replaceDamaged(err)
}
