package store

import (
	"context"
	"database/sql"
	"math"
	"slices"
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

// KeepForgetting calls [Census.Forget] at once, and then regularly until stop.
func (c *Census) KeepForgetting() (stop func()) {
	return background(func(ctx context.Context) {
		for ticks := time.Tick(c.forgetEvery() / 4); ; {
			_ = c.Forget() // shown as a fault
			select {
			case <-ticks:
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
	wasVerified := c.lastVerified
	if err := c.verifyIfDue(); err != nil {
		return c.finish(err)
	}
	deleted, err := c.deleteOldNodes(now)
	if err == nil {
		err = c.db.use(func(db *sql.DB) error { return vacuumIfDue(db, now) })
	}
	if err == nil && !deleted && c.lastVerified.Equal(wasVerified) {
		return nil // too little was written to tell that a full disk has room again
	}
	return c.finish(err)
}

func (c *Census) deleteOldNodes(now time.Time) (deleted bool, err error) {
	cutoff, vacuumDue := int64(math.MaxInt64), now
	if c.keep > 0 {
		err = c.change(func(s *statements) {
			believed := c.believedTime(s, now)
			cutoff, vacuumDue = believed.Add(-c.keep).UnixMilli(), believed.Add(vacuumDelay)
		})
	}
	for after, more := int64(0), true; more && err == nil; {
		err = c.change(func(s *statements) {
			ids := list[int64](s, `DELETE FROM nodes WHERE id IN (SELECT id FROM nodes WHERE id > ? AND last_seen < ? ORDER BY id LIMIT ?)
				RETURNING id`, after, cutoff, batchSize)
			if more = len(ids) > 0; more {
				deleted, after = true, slices.Max(ids)
				deleteUnusedGroups(s)
				s.exec(`INSERT INTO vacuum_due VALUES (?)`, vacuumDue.UnixMilli())
			}
		})
	}
	return deleted, err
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
