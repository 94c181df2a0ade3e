package census

import (
	"maps"
	"math"
	"slices"
	"time"
)

const (
	// MinEnded is how many sessions must have been seen from start to end for a median.
	MinEnded       = 30
	maxCurvePoints = 200
	// The median's interval takes the sampling error at 99%, to leave room for other errors.
	z95, z99 = 1.96, 2.58
)

// Lengths counts sessions by how long their nodes were seen.
type Lengths map[Length]LengthCounts

// Length is a class of sessions.
type Length struct {
	// Day is that of the start, in days since 1970.
	Day int64
	// Millis is from the first answer to the last, in three significant digits.
	Millis int64
}

// LengthCounts has the counts of [Survival], and those of the times that the node
// of a timed session came back after it had missed exactly one visit, or two.
type LengthCounts struct{ Ended, Censored, Untimed, BackAfterOne, BackAfterTwo int }

func (c LengthCounts) plus(d LengthCounts) LengthCounts {
	return LengthCounts{c.Ended + d.Ended, c.Censored + d.Censored, c.Untimed + d.Untimed, c.BackAfterOne + d.BackAfterOne, c.BackAfterTwo + d.BackAfterTwo}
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

func (l Lengths) since(firstDay int64) Lengths {
	recent := maps.Clone(l)
	maps.DeleteFunc(recent, func(length Length, _ LengthCounts) bool { return length.Day < firstDay })
	return recent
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
//
// Visits make sessions look longer in two ways: they miss short sessions, and they
// miss short absences. So the median's interval runs from the sampling error below
// a generous allowance for both, to the sampling error above no allowance.
func (l Lengths) Survival(interval time.Duration) Survival {
	s := Survival{Curve: []SurvivalPoint{}, Interval: interval.Seconds()}
	table, total := l.lifeTable(max(interval, time.Millisecond))
	s.Ended, s.Censored, s.Untimed = total.Ended, total.Censored, total.Untimed
	if s.Ended == 0 {
		return s
	}
	seen := kaplanMeier(table, s.Interval, 0)
	likely, most := bridgedShares(total)
	s.Missed, s.Bridged = missedShare(table), likely
	curve := allowFor(seen, s.Missed, s.Bridged)
	s.Curve = thin(curve)
	high := median(kaplanMeier(table, s.Interval, z99))
	if high == nil || s.Ended < MinEnded {
		return s
	}
	// Visits time a session to half an interval, and cannot bound a median of under two from below.
	low := *median(allowFor(kaplanMeier(table, s.Interval, -z99), mostMissed(table, s.Missed, most), most)) - s.Interval/2
	if low < 2*s.Interval || s.Missed >= maxMissed {
		low = 0
	}
	s.Median, s.SeenMedian, s.Low, s.High = median(curve), median(seen), &low, high
	return s
}

// bridgedShares estimates the share of sessions after which the node was back
// before it had missed two visits, and returns an upper bound too. Absences of one
// visit are seen, and about as many lie between two visits. Lost visits look like
// the former, but hardly ever come in pairs, so absences of two visits cap the count.
func bridgedShares(total LengthCounts) (likely, most float64) {
	share := func(bridged float64) float64 { return bridged / (bridged + float64(total.Ended)) }
	one, two := total.BackAfterOne, total.BackAfterTwo
	return share(float64(2 * min(one, 2*two))), share(3 * atMost(min(one, 4*(two+1))))
}

// allowFor returns the curve of all sessions, given that of the sessions as they were seen.
func allowFor(seen []SurvivalPoint, missed, bridged float64) []SurvivalPoint {
	curve := slices.Clone(seen)
	for i := 1; i < len(curve); i++ {
		curve[i].Share = (1 - missed) * math.Pow(curve[i].Share, 1/(1-bridged))
	}
	return curve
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

// kaplanMeier returns the curve of the sessions that were seen, moved up by z standard
// errors (Greenwood's, on the log-log scale). A session starts half an interval before
// its first visit on average, so one that answers visit n+2 has lasted n+1.5 intervals.
func kaplanMeier(table []lifeRow, interval, z float64) []SurvivalPoint {
	curve, last := []SurvivalPoint{{0, 1}}, -2
	share, variance := 1.0, 0.0
	for _, row := range table {
		if row.intervals > last+1 {
			curve = append(curve, SurvivalPoint{(float64(row.intervals) + 0.5) * interval, curve[len(curve)-1].Share})
		}
		atRisk, ended := float64(row.atRisk), float64(row.ended)
		share *= 1 - ended/atRisk
		moved := share
		if share > 0 && share < 1 {
			variance += ended / (atRisk * (atRisk - ended))
			moved = math.Pow(share, math.Exp(z*math.Sqrt(variance)/math.Log(share)))
		}
		curve, last = append(curve, SurvivalPoint{(float64(row.intervals) + 1.5) * interval, moved}), row.intervals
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
