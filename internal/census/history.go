package census

import (
	"slices"
	"time"
)

const (
	missesUntilDown = 2
	// A visit is on time within this many intervals of the last, so that one crawl may fail.
	onTimeIntervals = 2.5

	maxSessions, maxEarlierAgents = 500, 20
)

// UptimeWindows are the spans of the fields of [Uptime], in their order.
var UptimeWindows = [...]time.Duration{2 * time.Hour, day, 7 * day, 30 * day}

const day = 24 * time.Hour

// Round is a crawl in the series of its network's crawls. Those that failed as
// a whole are not in the series, and so count against no node.
type Round struct {
	Number   int64 // the first is 1
	Time     time.Time
	Interval time.Duration
	// AllKnownAt is the time of the round before, if that was complete and its
	// nodes are still known. A node that is new has joined since.
	AllKnownAt time.Time
	// Oldest is the first round in the longest of [UptimeWindows].
	Oldest int64
}

func (r Round) isOnTimeAfter(earlier int64) bool {
	gap := time.Duration(r.Time.UnixMilli()-earlier) * time.Millisecond
	return gap >= 0 && gap.Seconds() <= onTimeIntervals*r.Interval.Seconds()
}

// Changes is what visits did to a network.
type Changes struct {
	Joined int
	// Left counts nodes by the round of their first missed visit.
	Left    map[int64]int
	Lengths Lengths
}

// NewChanges returns no changes.
func NewChanges() *Changes { return &Changes{Left: map[int64]int{}, Lengths: Lengths{}} }

// History is one node's visits. The zero value is a node that has not answered.
// Times are Unix milliseconds.
type History struct {
	firstSeen, lastSeen, lastVisit int64
	misses                         int64 // in a row, up to missesUntilDown
	// timed is true while the start of the open session is known, and no visit came late.
	timed    bool
	sessions []span
	runs     []run
	agents   []earlierAgent
}

// span is a session. Its end is 0 while its node has missed no visit.
type span struct{ from, to int64 }

// run is a series of rounds in a row whose visits had one outcome.
type run struct {
	first, count int64
	answered     bool
}

type earlierAgent struct {
	agent string
	until int64
}

// IsUp reports whether the node's state is [Up].
func (h *History) IsUp() bool { return len(h.sessions) > 0 && h.misses < missesUntilDown }

// LastSeen returns when the node last answered.
func (h *History) LastSeen() time.Time { return timeOf(h.lastSeen) }

// Visit adds the node's visit in a round, and adds what follows from it to changes.
func (h *History) Visit(r Round, answered bool, changes *Changes) {
	switch {
	case answered && h.IsUp():
		h.extendSession(r, changes)
	case answered:
		h.startSession(r, changes)
	case h.IsUp():
		h.miss(r, changes)
	case len(h.sessions) == 0:
		return
	}
	h.lastVisit = r.Time.UnixMilli()
	h.addToRuns(r, answered)
}

func (h *History) open() *span { return &h.sessions[len(h.sessions)-1] }

func (h *History) startSession(r Round, changes *Changes) {
	now, wasDown, allWereKnown := r.Time.UnixMilli(), len(h.sessions) > 0, !r.AllKnownAt.IsZero()
	if wasDown || allWereKnown {
		changes.Joined++
	}
	if !wasDown {
		h.firstSeen = now
	}
	h.timed = wasDown && r.isOnTimeAfter(h.lastVisit) || allWereKnown && r.isOnTimeAfter(r.AllKnownAt.UnixMilli())
	h.sessions = appendBounded(h.sessions, span{from: now}, maxSessions)
	h.lastSeen, h.misses = now, 0
	if h.timed {
		changes.Lengths.add(now, now, LengthCounts{Censored: 1})
	} else {
		changes.Lengths.add(now, now, LengthCounts{Untimed: 1})
	}
}

// extendSession leaves a session censored where it was if the visit is late,
// since the node may have been away meanwhile.
func (h *History) extendSession(r Round, changes *Changes) {
	now := r.Time.UnixMilli()
	h.timed = h.timed && r.isOnTimeAfter(h.lastVisit)
	if h.timed {
		changes.Lengths.add(h.open().from, h.lastSeen, LengthCounts{Censored: -1})
		changes.Lengths.add(h.open().from, now, LengthCounts{Censored: 1})
	}
	h.lastSeen, h.misses, h.open().to = now, 0, 0
}

func (h *History) miss(r Round, changes *Changes) {
	h.misses++
	if h.IsUp() {
		h.timed = h.timed && r.isOnTimeAfter(h.lastVisit)
		h.open().to = r.Time.UnixMilli()
		return
	}
	last := h.runs[len(h.runs)-1]
	changes.Left[last.first+last.count-1]++
	if h.timed {
		changes.Lengths.add(h.open().from, h.lastSeen, LengthCounts{Censored: -1, Ended: 1})
	}
	h.timed = false
}

func (h *History) addToRuns(r Round, answered bool) {
	h.runs = slices.DeleteFunc(h.runs, func(old run) bool { return old.first+old.count <= r.Oldest })
	if n := len(h.runs); n > 0 && h.runs[n-1].answered == answered && h.runs[n-1].first+h.runs[n-1].count == r.Number {
		h.runs[n-1].count++
		return
	}
	h.runs = append(h.runs, run{r.Number, 1, answered})
}

// Update returns what is known of a node that answered before with old, and now
// with answer. What the new answer lacks is kept: a busy node may give no agent.
func (h *History) Update(r Round, old, answer Answer) Answer {
	switch {
	case answer.Agent == "":
		answer.Agent = old.Agent
	case old.Agent != "" && old.Agent != answer.Agent:
		h.agents = appendBounded(h.agents, earlierAgent{old.Agent, r.Time.UnixMilli()}, maxEarlierAgents)
	}
	if answer.Country == "" && answer.ASN == 0 {
		answer.Place = old.Place
	}
	return answer
}

func appendBounded[T any](list []T, item T, limit int) []T {
	return append(list[max(0, len(list)+1-limit):], item)
}

func timeOf(unixMilli int64) time.Time { return time.UnixMilli(unixMilli).UTC() }
