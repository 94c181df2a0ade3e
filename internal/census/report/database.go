package report

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"database/sql"
	_ "embed" // for the schema
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"sync"
	"time"

	_ "modernc.org/sqlite" // the driver

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
)

//go:embed schema.sql
var schema string

// applicationID marks a file as a report's database. SQLite keeps it at applicationIDAt in the header.
const applicationID, applicationIDAt = "HRZR", 68

// IsDatabase reports whether head is the start of a file that a [Database] wrote.
func IsDatabase(head []byte) bool {
	return bytes.HasPrefix(head, []byte("SQLite format 3\x00")) &&
		bytes.HasPrefix(head[min(applicationIDAt, len(head)):], []byte(applicationID))
}

// Database writes a report's crawls into an SQLite file. It does so under another name, so that the file at its path is
// either the old one or whole.
type Database struct {
	path, draft string
	db          *sql.DB

	mu         sync.Mutex // guards all below, since several crawls are read at once
	tx         *sql.Tx
	statements map[string]*sql.Stmt
	err        error // the first; nothing is written after it
}

// CreateDatabase returns one to give to [Build]. It must be closed.
func CreateDatabase(path string) (*Database, error) {
	d := &Database{path: path, draft: path + "." + rand.Text()[:8] + ".tmp", statements: map[string]*sql.Stmt{}}
	err := os.WriteFile(d.draft, nil, 0o666) // for an error that names the cause, which SQLite's would not
	if err != nil {
		return nil, err
	}
	d.db, _ = sql.Open("sqlite", "file:"+url.PathEscape(d.draft)+"?_pragma=journal_mode(off)") // fails only without the driver
	d.tx, err = d.db.Begin()
	if err == nil {
		_, err = d.tx.Exec(fmt.Sprintf("PRAGMA application_id = %#x; %s", applicationID, schema))
	}
	if err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

// Commit puts the file in its place.
func (d *Database) Commit() error {
	d.exec(`CREATE INDEX visits_by_node ON visits (crawl, node)`)
	if d.err != nil {
		return d.err
	}
	if err := cmp.Or(d.tx.Commit(), d.db.Close()); err != nil {
		return err
	}
	return os.Rename(d.draft, d.path)
}

// Close discards what was not committed.
func (d *Database) Close() {
	if d.tx != nil {
		_ = d.tx.Rollback()
	}
	_, _ = d.db.Close(), os.Remove(d.draft)
}

func (d *Database) exec(query string, args ...any) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.err == nil && d.statements[query] == nil {
		d.statements[query], d.err = d.tx.Prepare(query)
	}
	if d.err == nil {
		_, d.err = d.statements[query].Exec(args...)
	}
}

func (d *Database) addVisit(crawl int, rec *record.Record) {
	key := rec.Key().String()
	client, version := census.SplitAgent(rec.Agent)
	if rec.Agent == "" {
		client = ""
	}
	d.exec(`INSERT INTO visits VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		crawl, key, orNull(rec.Addr.String()), string(rec.Status), orNull(rec.Error), orNull(rec.Agent), orNull(client),
		orNull(version), orNull(rec.RTT), timeText(&rec.Time), orNull(rec.Country), orNull(int64(rec.ASN)), orNull(rec.ASName),
		orNull(rec.Refusal), orNull(rec.Chain), orNull(rec.Transport), jsonArray(rec.Protocols), orNull(int64(rec.Services)),
		orNull(int64(rec.Height)))
	for leaf, listed := range [][]node.Key{rec.Peers, rec.Leaves} {
		if len(listed) > 0 { // one statement for a whole list takes a third of the time of one for each row
			d.exec(`INSERT INTO edges SELECT ?, ?, value, ? FROM json_each(?)`, crawl, key, leaf, jsonArray(listed))
		}
	}
}

func (d *Database) addCrawl(c *savedCrawl, previous int) {
	s := cmp.Or(c.Size, new(size.Size))
	ofSize := func(n int) sql.Null[int64] { return sql.Null[int64]{V: int64(n), Valid: c.Size != nil} }
	d.exec(`INSERT INTO crawls VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		c.id, orNull(int64(previous)), c.File, c.Network, orNull(c.Vantage), timeText(c.Time), c.Complete, c.Counted,
		ofSize(s.Nodes), ofSize(s.Low), s.High, orNull(string(s.Basis)), ofSize(s.Answering), ofSize(s.Leaves))
}

func (d *Database) addSessions(network string, key node.Key, sessions []census.Session) {
	for _, s := range sessions {
		d.exec(`INSERT INTO sessions VALUES (?, ?, ?, ?)`, network, key.String(), timeText(&s.From), timeText(s.To))
	}
}

func orNull[T string | int64 | float64](value T) sql.Null[T] {
	var zero T
	return sql.Null[T]{V: value, Valid: value != zero}
}

// timeText has a fixed width, so that times sort as text.
func timeText(t *time.Time) sql.Null[string] {
	if t == nil || t.IsZero() {
		return sql.Null[string]{}
	}
	return orNull(t.UTC().Format("2006-01-02T15:04:05.000Z"))
}

func jsonArray[T string | node.Key](list []T) sql.Null[string] {
	text, _ := json.Marshal(list) // any text can be encoded
	return sql.Null[string]{V: string(text), Valid: len(list) > 0}
}
