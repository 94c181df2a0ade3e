package census

import (
	"maps"
	"math"
	"slices"
	"time"
)

const maxCurvePoints = 200

// Lengths counts sessions by how long their nodes were seen.
type Lengths map[Length]LengthCounts

// Length is a class of sessions.
type Length struct {
	// Day is that of the start, in days since 1970.
	Day int64
	// Millis is from the first answer to the last, in three significant digits.
	Millis int64
}

// LengthCounts are as in [Survival].
type LengthCounts struct{ Ended, Censored, Untimed int }

func (c LengthCounts) plus(d LengthCounts) LengthCounts {
	return LengthCounts{c.Ended + d.Ended, c.Censored + d.Censored, c.Untimed + d.Untimed}
}

// DayOf returns the [Length.Day] of t.
func DayOf(t time.Time) int64 { return t.UnixMilli() / day.Milliseconds() }

func (l Lengths) add(from, lastSeen int64, counts LengthCounts) {
	millis, unit := lastSeen-from, int64(1)
	for millis/unit >= 1000 {
		unit *= 10
	}
	key := Length{DayOf(timeOf(from)), (millis + unit/2) / unit * unit}
	l[key] = l[key].plus(counts)
}

// lifeRow is about the sessions that were seen for a number of intervals.
type lifeRow struct {
	intervals int
	// atRisk counts those among them whose next visit is known; ended missed it.
	atRisk, ended int
}

// Survival returns the Kaplan-Meier estimate for visits an interval apart.
// Untimed sessions are left out: those under way at a first look are mostly
// long ones, and counting them as censored would lengthen the median.
func (l Lengths) Survival(interval time.Duration) Survival {
	interval = max(interval, time.Millisecond)
	table, total := l.lifeTable(interval)
	s := Survival{Curve: []SurvivalPoint{}, Interval: interval.Seconds(), Ended: total.Ended, Censored: total.Censored, Untimed: total.Untimed}
	if s.Ended == 0 {
		return s
	}
	seen := kaplanMeier(table, s.Interval)
	s.SeenMedian = median(seen)
	s.Missed = missedShare(table)
	for i := 1; i < len(seen); i++ {
		seen[i].Share *= 1 - s.Missed
	}
	s.Median, s.Curve = median(seen), thin(seen)
	return s
}

func (l Lengths) lifeTable(interval time.Duration) (table []lifeRow, total LengthCounts) {
	byIntervals := map[int]LengthCounts{}
	for length, counts := range l {
		n := int(math.Round(float64(length.Millis) / 1000 / interval.Seconds()))
		byIntervals[n], total = byIntervals[n].plus(counts), total.plus(counts)
	}
	left := total.Ended + total.Censored
	for _, n := range slices.Sorted(maps.Keys(byIntervals)) {
		counts := byIntervals[n]
		left -= counts.Censored
		if left <= 0 {
			break
		}
		table = append(table, lifeRow{n, left, counts.Ended})
		left -= counts.Ended
	}
	return table, total
}

// kaplanMeier returns the curve of the sessions that were seen. A session starts
// half an interval before its first visit on average, so one that answers visit
// n+2 has lasted n+1.5 intervals.
func kaplanMeier(table []lifeRow, interval float64) []SurvivalPoint {
	curve, share, last := []SurvivalPoint{{0, 1}}, 1.0, -2
	for _, row := range table {
		if row.intervals > last+1 {
			curve = append(curve, SurvivalPoint{(float64(row.intervals) + 0.5) * interval, share})
		}
		share *= 1 - float64(row.ended)/float64(row.atRisk)
		curve, last = append(curve, SurvivalPoint{(float64(row.intervals) + 1.5) * interval, share}), row.intervals
	}
	return curve
}

func median(curve []SurvivalPoint) *float64 {
	i := slices.IndexFunc(curve, func(p SurvivalPoint) bool { return p.Share <= 0.5 })
	if i < 0 {
		return nil
	}
	a, b := curve[i-1], curve[i]
	return new(a.Seconds + (b.Seconds-a.Seconds)*(a.Share-0.5)/(a.Share-b.Share))
}

// thin keeps the ends, and the points at which the curve has moved visibly.
func thin(curve []SurvivalPoint) []SurvivalPoint {
	if len(curve) <= maxCurvePoints {
		return curve
	}
	const step = 2.0 / maxCurvePoints
	kept, end := curve[:1], curve[len(curve)-1]
	for _, p := range curve[1:] {
		last := kept[len(kept)-1]
		if p == end || last.Share-p.Share+(p.Seconds-last.Seconds)/end.Seconds > step {
			kept = append(kept, p)
		}
	}
	return kept
}
