package census

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	missesUntilDown               = 2
	maxSessions, maxEarlierAgents = 500, 20
)

// Changes is what the visits of one round did to a network.
type Changes struct {
	joined, left int
	// Lengths must not be nil.
	Lengths Lengths
}

// Turnover returns what r can tell of the nodes that joined and left.
func (c *Changes) Turnover(r Round) Turnover {
	if !r.IsFull() || r.AllKnownAt.IsZero() {
		return Turnover{}
	}
	return Turnover{new(c.joined), new(c.left)}
}

// History is one node's visits. The zero value is a node that has not answered.
// Times are Unix milliseconds.
type History struct {
	firstSeen, lastSeen, lastVisit int64
	misses                         int64 // in a row, up to missesUntilDown
	// timed is true if the start of the latest session is known, and it has been watched since.
	timed    bool
	sessions []span
	runs     []run
	agents   []earlierAgent
	moves    int64
}

// span is a session. Its end is 0 while its node has missed no visit.
type span struct{ from, to int64 }

// run is a series of rounds in a row whose visits had one outcome. A full crawl
// that is in no run did not meet the node, which was down by then.
type run struct {
	first, count int64
	answered     bool
}

func (r run) end() int64 { return r.first + r.count }

type earlierAgent struct {
	agent string
	until int64
}

// IsUp reports whether the node's state is [Up].
func (h *History) IsUp() bool { return len(h.sessions) > 0 && h.misses < missesUntilDown }

// LastSeen returns when the node last answered.
func (h *History) LastSeen() time.Time { return timeOf(h.lastSeen) }

// Visit adds the node's visit in a round, and adds what follows from it to changes.
// inPanel says that the node is visited after each sample. Other nodes of a sample
// are visited more often while they are there, so their sessions cannot be timed.
func (h *History) Visit(r Round, answered, inPanel bool, changes *Changes) {
	if !answered && len(h.sessions) == 0 {
		return
	}
	var before run // which ends with the round before
	if n := len(h.runs); n > 0 && h.runs[n-1].end() == r.Number {
		before = h.runs[n-1]
	}
	switch {
	case answered && !before.answered:
		changes.joined++
	case !answered && before.answered:
		changes.left++
	}
	watched := r.IsFull() || inPanel
	h.timed = h.timed && watched && r.isOnTimeAfter(h.lastVisit)
	switch {
	case answered && h.IsUp():
		h.extendSession(r, changes.Lengths)
	case answered:
		if h.timed && before.count == missesUntilDown {
			changes.Lengths.add(h.open().from, h.lastSeen, LengthCounts{BackAfterTwo: 1})
		}
		h.startSession(r, watched, changes.Lengths)
	case h.IsUp():
		h.miss(r, changes.Lengths)
	}
	h.lastVisit = r.Time.UnixMilli()
	h.addToRuns(r, answered)
}

func (h *History) open() *span { return &h.sessions[len(h.sessions)-1] }

func (h *History) startSession(r Round, watched bool, lengths Lengths) {
	now, wasDown := r.Time.UnixMilli(), len(h.sessions) > 0
	if !wasDown {
		h.firstSeen = now
	}
	h.timed = watched && (wasDown && r.isOnTimeAfter(h.lastVisit) || !r.AllKnownAt.IsZero() && r.isOnTimeAfter(r.AllKnownAt.UnixMilli()))
	h.sessions = appendBounded(h.sessions, span{from: now}, maxSessions)
	h.lastSeen, h.misses = now, 0
	if h.timed {
		lengths.add(now, now, LengthCounts{Censored: 1})
	} else {
		lengths.add(now, now, LengthCounts{Untimed: 1})
	}
}

// extendSession leaves a session that is no longer timed censored where it was,
// since the node may have been away meanwhile.
func (h *History) extendSession(r Round, lengths Lengths) {
	now := r.Time.UnixMilli()
	if h.timed {
		lengths.add(h.open().from, h.lastSeen, LengthCounts{Censored: -1, BackAfterOne: int(h.misses)})
		lengths.add(h.open().from, now, LengthCounts{Censored: 1})
	}
	h.lastSeen, h.misses, h.open().to = now, 0, 0
}

func (h *History) miss(r Round, lengths Lengths) {
	h.misses++
	switch {
	case h.IsUp() && r.isOnTimeAfter(h.lastSeen):
		h.open().to = r.Time.UnixMilli()
	case h.IsUp():
		h.open().to = h.lastSeen
	case h.timed:
		lengths.add(h.open().from, h.lastSeen, LengthCounts{Censored: -1, Ended: 1})
	}
}

// addToRuns keeps one run from before the oldest round, to show that the node was known by then.
func (h *History) addToRuns(r Round, answered bool) {
	for len(h.runs) > 1 && h.runs[1].first <= r.Oldest {
		h.runs = h.runs[1:]
	}
	if n := len(h.runs); n > 0 && h.runs[n-1].answered == answered && h.runs[n-1].end() == r.Number {
		h.runs[n-1].count++
		return
	}
	h.runs = append(h.runs, run{r.Number, 1, answered})
}

// Update returns what is known of a node that answered before with old, and now
// with answer. What the new answer lacks is kept: a busy node may give no agent.
func (h *History) Update(r Round, old, answer Answer) Answer {
	if answer.Agent != "" && old.Agent != "" && old.Agent != answer.Agent {
		h.agents = appendBounded(h.agents, earlierAgent{old.Agent, r.Time.UnixMilli()}, maxEarlierAgents)
	}
	if answer.Addr.IsValid() && old.Addr.IsValid() && !old.hasAddr(answer) {
		h.moves++
	}
	answer.Agent, answer.Chain = cmp.Or(answer.Agent, old.Agent), cmp.Or(answer.Chain, old.Chain)
	answer.Protocols, answer.Addr = cmp.Or(answer.Protocols, old.Protocols), cmp.Or(answer.Addr, old.Addr)
	if answer.Country == "" && answer.ASN == 0 && answer.Addr == old.Addr {
		answer.Place = old.Place
	}
	return answer
}

// hasAddr reports whether a was given from the address of later, or announced it,
// as an ip:port or in a multiaddr. A node with several may answer at any of them.
func (a Answer) hasAddr(later Answer) bool {
	if a.Addr == later.Addr {
		return true
	}
	addr := later.Addr.Addr
	tcp, udp := fmt.Sprintf("/%v/tcp/%d/", addr.Addr(), addr.Port()), fmt.Sprintf("/%v/udp/%d/", addr.Addr(), addr.Port())
	return slices.ContainsFunc(a.Addrs.List(), func(announced string) bool {
		return announced == addr.String() || strings.Contains(announced+"/", tcp) || strings.Contains(announced+"/", udp)
	})
}

// Rewind moves all that happened after t back to t, as is needed once the clock has
// been set back. It reports whether there was any.
func (h *History) Rewind(t time.Time) bool {
	limit := t.UnixMilli()
	if h.lastVisit <= limit {
		return false
	}
	h.firstSeen, h.lastSeen, h.lastVisit, h.timed = min(h.firstSeen, limit), min(h.lastSeen, limit), limit, false
	for i, s := range h.sessions {
		h.sessions[i] = span{min(s.from, limit), min(s.to, limit)}
	}
	for i := range h.agents {
		h.agents[i].until = min(h.agents[i].until, limit)
	}
	return true
}

func appendBounded[T any](list []T, item T, limit int) []T {
	return append(list[max(0, len(list)+1-limit):], item)
}

func timeOf(unixMilli int64) time.Time { return time.UnixMilli(unixMilli).UTC() }
