package store

import (
	"context"
	"database/sql"
	"math"
	"time"
)

const (
	// SQLite overwrites a deleted row, but can leave stray copies from when it moved
	// rows between pages. Rewriting the file removes those. That takes seconds for a
	// file above smallCensus, which is therefore rewritten once in vacuumDelay.
	smallCensus = 64 << 20
	vacuumDelay = 24 * time.Hour
)

// forgetEvery is how long past its time a node may stay.
func (c *Census) forgetEvery() time.Duration {
	if c.keep == 0 {
		return time.Hour
	}
	return min(max(c.keep/20, 100*time.Millisecond), time.Hour)
}

// KeepForgetting calls [Census.Forget] until stop.
func (c *Census) KeepForgetting() (stop func()) {
	return background(func(ctx context.Context) {
		for ticks := time.Tick(c.forgetEvery() / 4); ; {
			select {
			case <-ticks:
				_ = c.Forget() // shown as a fault
			case <-ctx.Done():
				return
			}
		}
	})
}

// Forget deletes the nodes that have not answered for too long, unless it has
// just done so. An error is also shown by [Store.Faults].
func (c *Census) Forget() error {
	c.writing.Lock()
	defer c.writing.Unlock()
	now := c.now()
	if now.Sub(c.lastForgot).Abs() < c.forgetEvery()/2 {
		return nil
	}
	c.lastForgot = now
	deleted, err := c.deleteOldNodes(now)
	if err == nil {
		err = c.db.use(func(db *sql.DB) error { return vacuumIfDue(db, now) })
	}
	if err == nil && !deleted {
		return nil // nothing was written, so nothing is known of the file's health
	}
	return c.finish(err)
}

func (c *Census) deleteOldNodes(now time.Time) (deleted bool, err error) {
	cutoff, due := now.Add(-c.keep).UnixMilli(), now.Add(vacuumDelay)
	if c.keep == 0 {
		cutoff, due = math.MaxInt64, now
	}
	for after := int64(0); ; deleted = true {
		var last int64
		err := c.change(func(tx *sql.Tx) (err error) {
			last, err = deleteBatch(tx, after, cutoff, due)
			return err
		})
		if err != nil {
			return deleted, err
		}
		if last == 0 {
			break
		}
		after = last
	}
	if !deleted {
		return false, nil
	}
	return true, c.change(tidyAfterDeleting)
}

// deleteBatch returns the highest ID that it deleted, or 0.
func deleteBatch(tx *sql.Tx, after, cutoff int64, vacuumDue time.Time) (last int64, err error) {
	s := newStatements(tx)
	counts := newNodeCounts(s, 0) // it adds no group, so it needs no network
	s.fail(each(tx, func(rows *sql.Rows) (bool, error) {
		var id int64
		var class nodeClass
		err := rows.Scan(&id, &class.agent, &class.place, &class.up)
		counts.count(class, -1)
		last = max(last, id)
		return true, err
	}, `DELETE FROM nodes WHERE id IN (SELECT id FROM nodes WHERE id > ? AND last_seen < ? ORDER BY id LIMIT ?)
		RETURNING id, agent_id, place_id, up`, after, cutoff, batchSize))
	if last > 0 {
		counts.saveCounts()
		s.exec(`DELETE FROM panel WHERE NOT EXISTS (SELECT 1 FROM nodes WHERE id = node)`)
		s.exec(`INSERT INTO vacuum_due VALUES (?)`, vacuumDue.UnixMilli())
	}
	return last, s.err
}

func tidyAfterDeleting(tx *sql.Tx) error {
	_, err := tx.Exec(`DELETE FROM agents WHERE up + down = 0; DELETE FROM places WHERE up + down = 0`)
	if err != nil {
		return err
	}
	networks, err := column[int64](tx, `SELECT id FROM networks`)
	for _, network := range networks {
		if err == nil {
			_, err = summarise(tx, network)
		}
	}
	return err
}

func vacuumIfDue(db *sql.DB, now time.Time) error {
	var isDue bool
	err := db.QueryRow(`SELECT EXISTS (SELECT 1 FROM vacuum_due, pragma_page_count, pragma_page_size
		WHERE time <= ? OR page_count * page_size <= ?)`, now.UnixMilli(), smallCensus).Scan(&isDue)
	if err == nil && isDue {
		_, err = db.Exec(`VACUUM; DELETE FROM vacuum_due`)
	}
	return err
}
