package census

import (
	"slices"
	"time"
)

const (
	day = 24 * time.Hour
	// LongestWindow is the longest span of [Uptime].
	LongestWindow = 30 * day
	// survivalDays bounds the age of the sessions in [Survival].
	survivalDays = 90
	// A visit is on time within this many intervals of the last, so that one crawl may fail.
	onTimeIntervals = 2.5
)

// Round is a crawl in the series of its network's crawls.
type Round struct {
	Number   int64 // the first is 1
	Time     time.Time
	Interval time.Duration
	Coverage Coverage
	Turnover

	// AllKnownAt is the time of the round before, if that was a full crawl and its
	// nodes are still known. A node that is new has joined since.
	AllKnownAt time.Time
	// Oldest is the first round whose visits a history must keep.
	Oldest int64
}

// IsFull reports whether the round's crawl visited every node that it heard of.
// A known node that it did not meet has missed a visit.
func (r Round) IsFull() bool { return r.Coverage != Partial }

func (r Round) isOnTimeAfter(earlier int64) bool {
	gap := time.Duration(r.Time.UnixMilli()-earlier) * time.Millisecond
	return gap >= 0 && gap.Seconds() <= onTimeIntervals*r.Interval.Seconds()
}

// Series is a network's latest rounds, oldest first: at least those of
// [LongestWindow], and one more. Crawls that failed as a whole are not in it, and
// so count against no node.
type Series []Round

// Next returns the round of the crawl that follows s.
func (s Series) Next(c *Crawl) Round {
	r := Round{Number: 1, Time: c.Time, Interval: c.Interval, Coverage: c.Coverage}
	if len(s) > 0 {
		last := s[len(s)-1]
		r.Number, r.Oldest = last.Number+1, s[0].Number
		if last.IsFull() {
			r.AllKnownAt = last.Time
		}
	}
	return r
}

// Tally counts the nodes that have ever answered. Known includes the others.
type Tally struct{ Known, Unconfirmed, Down int }

// Overview puts together the overview of a series that is not empty. counts are
// those of its latest crawl. nodes is nil if none are kept.
func (s Series) Overview(network string, counts Counts, nodes *Tally, lengths Lengths) Overview {
	latest := s[len(s)-1]
	o := Empty(network)
	o.Time, o.Counts = latest.Time, counts.ForOverview()
	if nodes != nil {
		o.Known, o.Unconfirmed, o.Down = &nodes.Known, &nodes.Unconfirmed, &nodes.Down
		o.Survival = lengths.since(FirstSurvivalDay(latest.Time)).Survival(latest.Interval)
		for i := len(s) - 1; i > 0 && s[i].Joined != nil && latest.Time.Sub(s[i].Time) < day; i-- {
			o.Turnover, o.Since = o.Plus(s[i].Turnover), new(s[i-1].Time)
		}
	}
	o.explain(latest.Coverage)
	return o
}

// Empty returns the overview of a network in which no node has answered.
func Empty(network string) Overview {
	return Overview{Network: network, Counts: NewCounts(), Survival: Survival{Curve: []SurvivalPoint{}}, Notes: []string{}}
}

// FirstSurvivalDay returns the first [Length.Day] that counts at t.
func FirstSurvivalDay(t time.Time) int64 { return DayOf(t) - survivalDays }

// Windows is what a history must know of its series to give a node's uptime.
type Windows struct {
	latest Round
	first  [4]int64 // the first round in each field of [Uptime]
	full   []int64  // the numbers of the full crawls
}

// Windows returns the windows that end with the latest round.
func (s Series) Windows() (w Windows) {
	for _, r := range s {
		w.latest = r
		if r.IsFull() {
			w.full = append(w.full, r.Number)
		}
	}
	for i, length := range []time.Duration{2 * time.Hour, day, 7 * day, LongestWindow} {
		if first := slices.IndexFunc(s, func(r Round) bool { return w.latest.Time.Sub(r.Time) < length }); first >= 0 {
			w.first[i] = s[first].Number
		}
	}
	return w
}

// fullCrawls counts the full crawls from round first to before round end.
func (w Windows) fullCrawls(first, end int64) int64 {
	from, _ := slices.BinarySearch(w.full, first)
	to, _ := slices.BinarySearch(w.full, end)
	return int64(to - from)
}
