package store

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/census"
)

// batchSize is how many nodes one transaction changes. A crawl that is stored in
// part is like one that visited fewer nodes, so a crash leaves all figures true.
const batchSize = 40_000

// Record adds a crawl, and fills the panel up to panelSize. If ctx ends, it
// stops after the batch at hand. An error is also shown by [Store.Faults].
func (c *Census) Record(ctx context.Context, crawl *census.Crawl, panelSize int) error {
	crawl.Visits.Sort()
	c.writing.Lock()
	defer c.writing.Unlock()
	return c.finish(c.record(ctx, crawl, panelSize))
}

func (c *Census) record(ctx context.Context, crawl *census.Crawl, panelSize int) error {
	var round census.Round
	err := c.change(func(tx *sql.Tx) (err error) {
		round, err = c.nextRound(tx, crawl)
		return err
	})
	if err != nil {
		return err
	}
	// Each transaction finds the network anew, since the file may have been replaced.
	inRound := func(fn func(tx *sql.Tx, network int64) error) error {
		return c.change(func(tx *sql.Tx) error {
			network, err := addRound(tx, crawl.Network, round)
			if err != nil {
				return err
			}
			return fn(tx, network)
		})
	}
	if c.keep == 0 {
		return inRound(func(tx *sql.Tx, network int64) error { return summariseWithoutNodes(tx, network, round, crawl) })
	}
	coverage := crawl.Coverage
	for first := 0; first < crawl.Visits.Len(); first += batchSize {
		if first > 0 && ctx.Err() != nil {
			coverage = census.Partial
			break
		}
		if err := inRound(func(tx *sql.Tx, network int64) error { return storeVisits(tx, network, round, &crawl.Visits, first) }); err != nil {
			return err
		}
	}
	return inRound(func(tx *sql.Tx, network int64) error {
		_, err := tx.Exec(`UPDATE rounds SET coverage = ? WHERE network = ? AND number = ?`, coverage, network, round.Number)
		if err != nil {
			return err
		}
		if err := renewPanel(tx, network, &crawl.Visits, panelSize); err != nil {
			return err
		}
		counts, err := summarise(tx, network)
		if err != nil {
			return err
		}
		return addPoint(tx, network, round.Number, counts)
	})
}

func (c *Census) nextRound(tx *sql.Tx, crawl *census.Crawl) (census.Round, error) {
	round := census.Round{Number: 1, Time: crawl.Time, Interval: crawl.Interval}
	network, err := networkID(tx, crawl.Network)
	if err != nil {
		return round, err
	}
	last, err := lastRound(tx, network)
	if errors.Is(err, sql.ErrNoRows) {
		return round, nil
	} else if err != nil {
		return round, err
	}
	round.Number = last.Number + 1
	if last.coverage != census.Partial && crawl.Time.Sub(last.Time) < c.keep {
		round.AllKnownAt = last.Time
	}
	windows, err := windowsAt(tx, network, crawl.Time)
	round.Oldest = slices.Min(windows[:])
	return round, err
}

// networkID returns 0, which no row has, for a network that is not stored.
func networkID(q querier, name string) (id int64, err error) {
	err = q.QueryRow(`SELECT coalesce((SELECT id FROM networks WHERE name = ?), 0)`, name).Scan(&id)
	return id, err
}

func addRound(tx *sql.Tx, name string, r census.Round) (network int64, err error) {
	_, err = tx.Exec(`INSERT OR IGNORE INTO networks (name) VALUES (?1);
		INSERT OR IGNORE INTO rounds (network, number, time, interval) SELECT id, ?2, ?3, ?4 FROM networks WHERE name = ?1`,
		name, r.Number, r.Time.UnixMilli(), r.Interval.Milliseconds())
	if err != nil {
		return 0, err
	}
	return networkID(tx, name)
}

type storedRound struct {
	census.Round
	coverage census.Coverage
	visited  int
}

func lastRound(q querier, network int64) (r storedRound, err error) {
	var at, interval int64
	err = q.QueryRow(`SELECT number, time, interval, coverage, visited FROM rounds WHERE network = ? ORDER BY number DESC LIMIT 1`,
		network).Scan(&r.Number, &at, &interval, &r.coverage, &r.visited)
	r.Time, r.Interval = time.UnixMilli(at).UTC(), time.Duration(interval)*time.Millisecond
	return r, err
}

func windowsAt(q querier, network int64, now time.Time) (w census.Windows, err error) {
	for i, length := range census.UptimeWindows {
		err := q.QueryRow(`SELECT coalesce(
			(SELECT number FROM rounds WHERE network = ?1 AND time > ?2 ORDER BY time LIMIT 1),
			(SELECT max(number) + 1 FROM rounds WHERE network = ?1), 0)`, network, now.Add(-length).UnixMilli()).Scan(&w[i])
		if err != nil {
			return w, err
		}
	}
	return w, nil
}
