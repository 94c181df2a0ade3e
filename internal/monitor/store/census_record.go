package store

import (
	"context"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/node"
)

// batchSize is how many nodes one transaction changes.
const batchSize = 20_000

// Record adds a finished crawl, and fills the panel up to panelSize. If ctx ends, it
// stops after the batch at hand. An error is also shown by [Store.Faults].
//
// The crawl's counts are stored first, and its coverage last. So a crawl that is
// stored in part has the right counts, and for its nodes it is like a sample.
func (c *Census) Record(ctx context.Context, crawl *census.Crawl, panelSize int) error {
	c.writing.Lock()
	defer c.writing.Unlock()
	return c.finish(c.record(ctx, crawl, panelSize))
}

func (c *Census) record(ctx context.Context, crawl *census.Crawl, panelSize int) error {
	if err := c.verifyIfDue(); err != nil {
		return err
	}
	var round census.Round
	var absent []node.Key
	err := c.change(func(s *statements) {
		network := addNetwork(s, crawl.Network)
		round = c.nextRound(s, network, crawl)
		addRound(s, network, round, crawl.Counts)
		absent = absentNodes(s, network, crawl)
	})
	if err != nil {
		return err
	}
	// Each transaction finds the network anew, since the file may have been replaced.
	inRound := func(fn func(s *statements, network int64)) error {
		return c.change(func(s *statements) {
			network := addNetwork(s, crawl.Network)
			addRound(s, network, round, crawl.Counts)
			fn(s, network)
		})
	}
	var changes census.Changes
	for first, end := 0, crawl.Visits.Len()+len(absent); first < end && c.keep > 0; first += batchSize {
		if first > 0 && ctx.Err() != nil {
			round.Coverage = census.Partial
			break
		}
		visits := visitsOf(crawl, absent, first, min(first+batchSize, end))
		var after census.Changes // apart from changes, since a transaction may be tried twice
		err := inRound(func(s *statements, network int64) {
			after = changes
			storeVisits(s, network, round, visits, &after)
		})
		if err != nil {
			return err
		}
		changes = after
	}
	round.Turnover = changes.Turnover(round)
	return inRound(func(s *statements, network int64) {
		endRound(s, network, round)
		renewPanel(s, network, &crawl.Visits, panelSize)
		deleteUnusedGroups(s)
	})
}

// visitsOf returns a part of the crawl's visits, followed by a missed one for each absent node.
func visitsOf(crawl *census.Crawl, absent []node.Key, first, end int) []census.Visit {
	visits := make([]census.Visit, 0, end-first)
	for i := first; i < end; i++ {
		if i < crawl.Visits.Len() {
			visits = append(visits, crawl.Visits.At(i))
		} else {
			visits = append(visits, census.Visit{Key: absent[i-crawl.Visits.Len()]})
		}
	}
	return visits
}

// absentNodes returns the up nodes that a full crawl did not meet. Nobody lists a
// node that has left, so that is how most of them miss their visits.
func absentNodes(s *statements, network int64, crawl *census.Crawl) (absent []node.Key) {
	if crawl.Coverage == census.Partial {
		return nil
	}
	var key storedKey
	s.rows([]any{&key}, func() {
		if _, visited := crawl.Visits.Find(key.Key); key.IsValid() && !visited {
			absent = append(absent, key.Key)
		}
	}, `SELECT key FROM nodes NOT INDEXED WHERE network = ? AND state != ?`, network, down)
	return absent
}

// nextRound also deletes what is too old to count from now on.
func (c *Census) nextRound(s *statements, network int64, crawl *census.Crawl) census.Round {
	believed := c.believedTime(s, crawl.Time)
	at := slices.MaxFunc([]time.Time{believed, crawl.Time.Truncate(time.Millisecond)}, time.Time.Compare)
	rewind(s, network, at.Add(-time.Millisecond))
	s.exec(`DELETE FROM lengths WHERE network = ? AND day < ?`, network, census.FirstSurvivalDay(believed))
	round := loadSeries(s, network, believed).Next(crawl)
	round.Time = at
	if at.Sub(round.AllKnownAt) >= c.keep {
		round.AllKnownAt = time.Time{}
	}
	return round
}

// networkID returns 0, which no row has, for a network that is not stored.
func networkID(s *statements, name string) int64 {
	return s.find(`SELECT id FROM networks WHERE name = ?`, name)
}

func addNetwork(s *statements, name string) (id int64) {
	s.exec(`INSERT OR IGNORE INTO networks (name) VALUES (?)`, name)
	return networkID(s, name)
}

// addRound stores r as a sample with its counts, unless it is there.
func addRound(s *statements, network int64, r census.Round, counts census.Counts) {
	isNew := s.find(`INSERT OR IGNORE INTO rounds (network, number, time, interval, up) VALUES (?, ?, ?, ?, ?) RETURNING 1`,
		network, r.Number, r.Time.UnixMilli(), r.Interval.Milliseconds(), counts.Up) == 1
	if isNew {
		saveCounts(s, network, counts)
		addPoint(s, network, r.Number, counts)
	}
	if isNew && !r.IsFull() {
		unconfirmBefore(s, network, r.Time)
	}
}

func endRound(s *statements, network int64, r census.Round) {
	s.exec(`UPDATE rounds SET coverage = ?, compared = ?3 IS NOT NULL, joined = coalesce(?3, 0), gone = coalesce(?4, 0)
		WHERE network = ?2 AND number = ?5`, r.Coverage, network, r.Joined, r.Left, r.Number)
}

func unconfirmBefore(s *statements, network int64, t time.Time) {
	s.exec(`UPDATE nodes SET state = ? WHERE profile_id IN (SELECT id FROM profiles WHERE network = ?) AND state = ? AND last_seen < ?`,
		unconfirmed, network, confirmed, t.UnixMilli())
}

// loadSeries returns the rounds that count at t, and any that are later.
func loadSeries(s *statements, network int64, t time.Time) (series census.Series) {
	var r storedRound
	s.rows(r.fields(), func() { series = append(series, r.round()) }, `SELECT `+roundColumns+` FROM rounds WHERE network = ?1 AND number >=
		coalesce((SELECT number FROM rounds WHERE network = ?1 AND time <= ?2 ORDER BY time DESC LIMIT 1), 0) ORDER BY number`,
		network, t.Add(-census.LongestWindow).UnixMilli())
	return series
}

const roundColumns = `number, time, interval, coverage, compared, joined, gone`

type storedRound struct {
	number, time, interval int64
	coverage               census.Coverage
	compared, joined, gone int
}

func (r *storedRound) fields() []any {
	return []any{&r.number, &r.time, &r.interval, &r.coverage, &r.compared, &r.joined, &r.gone}
}

func (r *storedRound) round() census.Round {
	round := census.Round{
		Number: r.number, Time: time.UnixMilli(r.time).UTC(), Interval: time.Duration(r.interval) * time.Millisecond, Coverage: r.coverage,
	}
	if r.compared != 0 {
		round.Turnover = census.Turnover{Joined: new(r.joined), Left: new(r.gone)}
	}
	return round
}
