package store

import (
	"database/sql"
	"encoding/json"
	"maps"
	"math"
	"slices"
	"time"
)

const (
	sampleEvery = 10 * time.Second
	// maxSamples is the most samples that a range has if it names no step.
	maxSamples = 1000
)

const (
	minute int64 = 60
	hour         = 60 * minute
	day          = 24 * hour
)

// tier is one resolution, in seconds. Each sample is added to every tier at
// once, so rolling up is no more than dropping the old rows of the finer ones.
type tier struct {
	step int64
	keep int64 // of recorded time; 0 is for ever
}

// Each step divides the next, and the last is an hour.
var (
	diskTiers   = []tier{{10, 2 * day}, {5 * minute, 35 * day}, {hour, 0}}
	memoryTiers = []tier{{10, 2 * hour}, {5 * minute, 2 * day}, {hour, 35 * day}}
)

// Values are figures by the name of their series.
type Values map[string]float64

// Sample holds the mean of each series over one step.
type Sample struct {
	Time   time.Time `json:"time"`
	Values Values    `json:"values"`
}

// Record adds values to the history. They are on disk when it returns.
func (h *history) Record(at time.Time, values Values) {
	h.write(func(tx *sql.Tx) error { return h.addSample(tx, at.Unix(), values) })
}

func (h *history) addSample(tx *sql.Tx, at int64, values Values) error {
	object, err := json.Marshal(values)
	if err != nil {
		return err
	}
	if _, err := tx.Exec(`INSERT OR IGNORE INTO series (name) SELECT key FROM json_each(?)`, string(object)); err != nil {
		return err
	}
	beginsHour := false
	err = tx.QueryRow(`SELECT NOT EXISTS (SELECT 1 FROM samples WHERE step = ? AND time = ?)`, hour, floor(at, hour)).Scan(&beginsHour)
	if err != nil {
		return err
	}
	for _, t := range h.tiers {
		if t.keep > 0 && beginsHour {
			if err := t.dropOld(tx, floor(at, hour)); err != nil {
				return err
			}
		}
		_, err := tx.Exec(`
			INSERT INTO samples SELECT ?, ?, series.id, value, 1 FROM json_each(?) JOIN series ON name = key WHERE true
			ON CONFLICT DO UPDATE SET sum = sum + excluded.sum, count = count + 1`,
			t.step, floor(at, t.step), string(object))
		if err != nil {
			return err
		}
	}
	return nil
}

// dropOld is for the first sample of an hour. Only hours that were recorded count towards a row's age, so a clock that
// jumps ahead costs one hour and not all. Whole hours leave, which is how covers tells what a tier has lost.
func (t tier) dropOld(tx *sql.Tx, newHour int64) error {
	_, err := tx.Exec(`DELETE FROM samples WHERE step = ? AND time < (
		SELECT DISTINCT time FROM samples WHERE step = ? AND time < ? ORDER BY time DESC LIMIT 1 OFFSET ?)`,
		t.step, hour, newHour, t.keep/hour-1)
	return err
}

func floor(n, step int64) int64 { return n - n%step }

// Range selects the steps that overlap the time from From to To.
type Range struct {
	From, To time.Time
	// Step is rounded up to what is still kept for From. With 0 it is chosen so
	// that the range has at most 1,000 samples.
	Step time.Duration
}

// Page is a part of a range. Steps in which nothing was recorded are missing.
type Page struct {
	Step    time.Duration
	Samples []Sample
	// More is true if the range goes on after Samples.
	More bool
	// Series names all that the history has ever held, in order.
	Series []string
	// Edition changes when the file is replaced. Pages of two editions do not fit together.
	Edition int
}

// Samples returns the first limit samples of r that are later than after.
// Every page of one range has the same step.
func (h *history) Samples(r Range, after time.Time, limit int) (page Page, err error) {
	err = h.use(func(db *sql.DB) error {
		names, err := seriesNames(db)
		if err != nil {
			return err
		}
		source, step, err := h.plan(db, r)
		if err != nil {
			return err
		}
		page = Page{Step: time.Duration(step) * time.Second, Series: slices.Sorted(maps.Values(names)), Edition: h.disconnects}
		from := floor(r.From.Unix(), step)
		if !after.IsZero() {
			from = max(from, floor(after.Unix(), step)+step)
		}
		return page.read(db, source, from, floor(r.To.Unix(), step)+step, limit, names)
	})
	return page, err
}

func seriesNames(db *sql.DB) (map[int64]string, error) {
	names := map[int64]string{}
	return names, each(db, func(rows *sql.Rows) (bool, error) {
		var id int64
		var name string
		err := rows.Scan(&id, &name)
		names[id] = name
		return true, err
	}, `SELECT id, name FROM series`)
}

// plan returns the step for r, and the coarsest tier that can give it.
func (h *history) plan(db *sql.DB, r Range) (source tier, step int64, err error) {
	// first is the first hour of the range in which anything was recorded.
	var first int64
	err = db.QueryRow(`SELECT coalesce(min(time), ?3) FROM samples WHERE step = ?1 AND time >= ?2`,
		hour, floor(r.From.Unix(), hour), r.To.Unix()).Scan(&first)
	if err != nil {
		return tier{}, 0, err
	}
	step = int64(math.Ceil(r.Step.Seconds()))
	if step == 0 {
		step = h.fittingStep(r.To.Unix() - max(first, r.From.Unix()))
	}
	for _, t := range h.tiers {
		if source.step == 0 {
			if ok, err := t.covers(db, first); err != nil {
				return tier{}, 0, err
			} else if !ok {
				continue
			}
			step = floor(step+t.step-1, t.step)
		}
		if step%t.step == 0 {
			source = t
		}
	}
	return source, step, nil
}

// fittingStep returns a whole number of some tier's steps.
func (h *history) fittingStep(span int64) int64 {
	step := max(span, 0)/(maxSamples-2) + 1
	unit := h.tiers[0].step
	for _, t := range h.tiers {
		if 2*step > t.step {
			unit = t.step
		}
	}
	return floor(step+unit-1, unit)
}

// covers reports whether t still holds the hour that starts at first.
func (t tier) covers(db *sql.DB, first int64) (ok bool, err error) {
	err = db.QueryRow(`SELECT coalesce(min(time), 0) < ? FROM samples WHERE step = ?`, first+hour, t.step).Scan(&ok)
	return ok || t.step == hour, err
}

// read averages in Go, because the rows come in order and GROUP BY would sort them.
func (p *Page) read(db *sql.DB, source tier, from, until int64, limit int, names map[int64]string) error {
	step := int64(p.Step.Seconds())
	counts := Values{}
	return each(db, func(rows *sql.Rows) (bool, error) {
		var at, series int64
		var sum, count float64
		if err := rows.Scan(&at, &series, &sum, &count); err != nil {
			return false, err
		}
		if n := len(p.Samples); n == 0 || p.Samples[n-1].Time.Unix() != floor(at, step) {
			p.More = n == limit
			if p.More {
				return false, nil
			}
			p.Samples = append(p.Samples, Sample{time.Unix(floor(at, step), 0).UTC(), make(Values, len(counts))})
			clear(counts)
		}
		means, name := p.Samples[len(p.Samples)-1].Values, names[series]
		counts[name] += count
		means[name] += (sum - count*means[name]) / counts[name]
		return true, nil
	}, `SELECT time, series, sum, count FROM samples WHERE step = ? AND time >= ? AND time < ? AND count > 0 ORDER BY time`,
		source.step, from, until)
}
