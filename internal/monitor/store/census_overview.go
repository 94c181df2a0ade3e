package store

import (
	"cmp"
	"database/sql"
	"encoding/json"
	"time"

	"github.com/horizond/horizond/internal/census"
)

// The survival curve is of the sessions that began in this many days.
const survivalDays = 90

// summarise renews a network's overview, and returns its counts.
func summarise(tx *sql.Tx, network int64) (census.Counts, error) {
	round, err := lastRound(tx, network)
	if err != nil {
		return census.Counts{}, err
	}
	o := census.Overview{Time: round.Time}
	err = tx.QueryRow(`SELECT name, (SELECT coalesce(sum(down), 0) FROM agents WHERE network = ?1), sum(joined), sum(gone)
		FROM networks CROSS JOIN rounds ON network = id WHERE id = ?1 AND time > ?2`,
		network, round.Time.Add(-24*time.Hour).UnixMilli()).Scan(&o.Network, &o.Down, &o.Joined, &o.Left)
	if err != nil {
		return o.Counts, err
	}
	counter, err := countUp(tx, network)
	if err != nil {
		return o.Counts, err
	}
	lengths, err := loadLengths(tx, network, census.DayOf(round.Time)-survivalDays)
	if err != nil {
		return o.Counts, err
	}
	o.Counts, o.Survival = counter.Counts(census.OverviewEntries), lengths.Survival(round.Interval)
	o.Unconfirmed = max(0, o.Up-round.visited)
	o.Explain(round.coverage)
	return o.Counts, saveOverview(tx, network, o)
}

func summariseWithoutNodes(tx *sql.Tx, network int64, round census.Round, crawl *census.Crawl) error {
	o := census.Empty(crawl.Network)
	o.Time, o.Counts = round.Time.UTC(), crawl.Visits.Counter().Counts(census.OverviewEntries)
	o.Explain(crawl.Coverage)
	o.Notes = append(o.Notes, "With --keep-nodes 0 no address is stored, so these are the nodes that answered the latest crawl, and joining, leaving and sessions are not measured.")
	return cmp.Or(saveOverview(tx, network, o), addPoint(tx, network, round.Number, o.Counts))
}

func countUp(tx *sql.Tx, network int64) (*census.Counter, error) {
	counter, s := census.NewCounter(), newStatements(tx)
	newAgents(s, network).eachUp(network, counter.AddAgent)
	newPlaces(s, network).eachUp(network, counter.AddPlace)
	return counter, s.err
}

// loadLengths also deletes those of sessions that began before firstDay.
func loadLengths(tx *sql.Tx, network, firstDay int64) (census.Lengths, error) {
	if _, err := tx.Exec(`DELETE FROM lengths WHERE network = ? AND day < ?`, network, firstDay); err != nil {
		return nil, err
	}
	lengths := census.Lengths{}
	return lengths, each(tx, func(rows *sql.Rows) (bool, error) {
		var length census.Length
		var n census.LengthCounts
		err := rows.Scan(&length.Day, &length.Millis, &n.Ended, &n.Censored, &n.Untimed)
		lengths[length] = n
		return true, err
	}, `SELECT day, millis, ended, censored, untimed FROM lengths WHERE network = ?`, network)
}

func saveOverview(tx *sql.Tx, network int64, o census.Overview) error {
	text, err := json.Marshal(o)
	if err == nil {
		_, err = tx.Exec(`UPDATE networks SET overview = ? WHERE id = ?`, string(text), network)
	}
	return err
}

// addPoint thins the points as [addCrawl] does the summaries.
func addPoint(tx *sql.Tx, network, round int64, counts census.Counts) error {
	text, err := json.Marshal(counts.ForPoint())
	if err != nil {
		return err
	}
	_, err = tx.Exec(`INSERT OR REPLACE INTO points VALUES (?1, ?2, ?3);
		DELETE FROM points WHERE network = ?1 AND round = ?4 AND (
			SELECT count(DISTINCT time / 1000 / ?5) FROM rounds WHERE network = ?1 AND number IN (?4, ?4 + 1)) = 1`,
		network, round, string(text), round-recentCrawls, day)
	return err
}

// Trend is part of [census.Reader]. Where there are more crawls than limit, a
// point has the counts of the last of several, and the changes of all of them.
func (c *Census) Trend(name string, from, to time.Time, limit int) (trend []census.Point, err error) {
	err = c.db.use(func(db *sql.DB) error {
		network, err := networkID(db, name)
		if err != nil {
			return err
		}
		var rounds []int64
		trend, rounds, err = loadChanges(db, network, from, to, limit)
		if err != nil {
			return err
		}
		return each(db, func(rows *sql.Rows) (bool, error) {
			var i int
			var text []byte
			if err := rows.Scan(&i, &text); err != nil {
				return false, err
			}
			return true, json.Unmarshal(text, &trend[i].Counts)
		}, `SELECT j.key, counts FROM json_each(?) j CROSS JOIN points ON network = ? AND round = j.value`, jsonList(rounds), network)
	})
	return trend, err
}

// loadChanges returns the points without their counts, and the round of each.
func loadChanges(db *sql.DB, network int64, from, to time.Time, limit int) (trend []census.Point, rounds []int64, err error) {
	const inSpan = ` FROM rounds r LEFT JOIN points p ON p.network = r.network AND round = number WHERE r.network = ? AND time BETWEEN ? AND ?`
	var left int
	if err := db.QueryRow(`SELECT count(round)`+inSpan, network, from.UnixMilli(), to.UnixMilli()).Scan(&left); err != nil {
		return nil, nil, err
	}
	stride := (left + limit - 1) / max(limit, 1)
	var next census.Point
	err = each(db, func(rows *sql.Rows) (bool, error) {
		var number, at int64
		var joined, gone int
		var hasPoint bool
		if err := rows.Scan(&number, &at, &joined, &gone, &hasPoint); err != nil {
			return false, err
		}
		next.Time, next.Joined, next.Left = time.UnixMilli(at).UTC(), next.Joined+joined, next.Left+gone
		if !hasPoint {
			return true, nil
		}
		left--
		if left%max(stride, 1) == 0 {
			trend, rounds, next = append(trend, next), append(rounds, number), census.Point{}
		}
		return true, nil
	}, `SELECT number, time, joined, gone, round IS NOT NULL`+inSpan+` ORDER BY time`, network, from.UnixMilli(), to.UnixMilli())
	return trend, rounds, err
}
