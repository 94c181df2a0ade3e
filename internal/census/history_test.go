package census

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"
)

var start = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func hour(n int) time.Time { return start.Add(time.Duration(n) * time.Hour) }

// replay has a letter for each hour: the node answers (+), misses (-) or is not
// visited (.) in a complete crawl, or there is no crawl (a space).
func replay(t testing.TB, hours string) (*History, *Changes) {
	h, changes, round := new(History), NewChanges(), Round{Interval: time.Hour}
	for i, letter := range hours {
		if letter == ' ' {
			continue
		}
		round.Number, round.Time, round.AllKnownAt = round.Number+1, hour(i), round.Time
		if letter != '.' {
			h.Visit(round, letter == '+', changes)
		}
		if data, _ := h.AppendBinary(nil); len(h.sessions) > 0 {
			h = new(History)
			if err := h.UnmarshalBinary(data); err != nil {
				t.Fatal(err)
			}
		}
	}
	return h, changes
}

func TestVisitsBecomeSessions(t *testing.T) {
	for _, c := range []struct {
		hours, sessions string
		joined          int
		left            map[int64]int
		lengths         LengthCounts
	}{
		{"--", "", 0, nil, LengthCounts{}},
		{"++-", "0-", 0, nil, LengthCounts{Untimed: 1}},
		{".+-+-+", "1-", 1, nil, LengthCounts{Censored: 1}},
		{"++--", "0-2", 0, map[int64]int{3: 1}, LengthCounts{Untimed: 1}},
		{".++---+", "1-3 6-", 2, map[int64]int{4: 1}, LengthCounts{Ended: 1, Censored: 1}},
		{".+-....-", "1-2", 1, map[int64]int{3: 1}, LengthCounts{Ended: 1}},
		{".+.....", "1-", 1, nil, LengthCounts{Censored: 1}},
		{".+ +--", "1-4", 1, map[int64]int{4: 1}, LengthCounts{Ended: 1}},
		{".++     +", "1-", 1, nil, LengthCounts{Censored: 1}},
		{".++     --", "1-8", 1, map[int64]int{4: 1}, LengthCounts{Censored: 1}},
		{".      +--", "7-8", 1, map[int64]int{3: 1}, LengthCounts{Untimed: 1}},
	} {
		h, changes := replay(t, c.hours)
		var sessions []string
		for _, s := range h.Sessions() {
			text := fmt.Sprint(s.From.Sub(start).Hours(), "-")
			if s.To != nil {
				text += fmt.Sprint(s.To.Sub(start).Hours())
			}
			sessions = append(sessions, text)
		}
		_, lengths := changes.Lengths.lifeTable(time.Hour)
		got := fmt.Sprint(strings.Join(sessions, " "), changes.Joined, changes.Left, lengths)
		if want := fmt.Sprint(c.sessions, c.joined, c.left, c.lengths); got != want {
			t.Errorf("%q gives %s, want %s", c.hours, got, want)
		}
	}
}

func TestUptimeIsTheShareOfVisits(t *testing.T) {
	h, _ := replay(t, "--++-+    ..--.")
	got := h.Node(Key{}, Answer{}, Windows{11, 9, 6, 1}).Uptime
	if want := (Uptime{nil, new(0.0), new(1.0 / 3), new(0.5)}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v %v %v %v", got.TwoHours, *got.Day, *got.Week, *got.Month)
	}
}

func TestAnAnswerWithoutAnAgentChangesNothing(t *testing.T) {
	h, _ := replay(t, "+")
	var answer Answer
	for i, agent := range []string{"", "a", "", "a", "b"} {
		answer = h.Update(Round{Time: hour(i)}, answer, Answer{Agent: agent})
	}
	if got := h.EarlierAgents(); answer.Agent != "b" || !reflect.DeepEqual(got, []EarlierAgent{{"a", hour(4)}}) {
		t.Errorf("%q after %v", answer.Agent, got)
	}
}

func TestAHistoryStaysSmall(t *testing.T) {
	h := new(History)
	for i := range 3 * 2 * maxSessions {
		round := Round{Number: int64(i + 1), Time: hour(i), Oldest: int64(i - 9)}
		h.Visit(round, i%3 == 0, NewChanges())
		h.Update(round, Answer{Agent: "a"}, Answer{Agent: "b"})
	}
	if len(h.sessions) != maxSessions || len(h.agents) != maxEarlierAgents || len(h.runs) > 10 || h.firstSeen != start.UnixMilli() {
		t.Errorf("%d sessions, %d agents and %d runs since %v", len(h.sessions), len(h.agents), len(h.runs), timeOf(h.firstSeen))
	}
}

// FuzzHistory holds that whatever is read can be written again, and visited.
func FuzzHistory(f *testing.F) {
	h, _ := replay(f, "+-+--.+")
	seed, _ := h.AppendBinary(nil)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, data []byte) {
		var first, second History
		if first.UnmarshalBinary(data) != nil {
			return
		}
		again, _ := first.AppendBinary(nil)
		if err := second.UnmarshalBinary(again); err != nil || !reflect.DeepEqual(first, second) {
			t.Fatalf("%+v became %+v, %v", first, second, err)
		}
		first.Visit(Round{Time: start}, len(data)%2 == 0, NewChanges())
	})
}
