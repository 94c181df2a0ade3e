package census

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/horizond/horizond/internal/node"
)

var start = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func hour(n int) time.Time { return start.Add(time.Duration(n) * time.Hour) }

// replayed is a node's history, and what it did to its network.
type replayed struct {
	*History
	series   Series
	turnover Turnover
	lengths  Lengths
}

// replay has a letter for each hour. In a full crawl the node answers (+), misses (-) or,
// being down or not yet known, is not met (.). In a sample it answers (a), misses (m) or is
// not visited (_); capitals say that it is in the panel. A space is an hour without a crawl.
func replay(t testing.TB, hours string) replayed {
	r := replayed{History: new(History), lengths: Lengths{}}
	for i, letter := range hours {
		if letter == ' ' {
			continue
		}
		crawl, changes := Crawl{Time: hour(i), Interval: time.Hour}, Changes{Lengths: r.lengths}
		if strings.ContainsRune("+-.", letter) {
			crawl.Coverage = Exact
		}
		round := r.series.Next(&crawl)
		if letter != '.' && letter != '_' {
			r.Visit(round, strings.ContainsRune("+aA", letter), unicode.IsUpper(letter), &changes)
		}
		r.series, r.turnover = append(r.series, round), r.turnover.Plus(changes.Turnover(round))
		if data, _ := r.AppendBinary(nil); len(r.sessions) > 0 {
			if err := r.UnmarshalBinary(data); err != nil {
				t.Fatal(err)
			}
		}
	}
	return r
}

func TestVisitsBecomeSessions(t *testing.T) {
	for _, c := range []struct {
		hours, sessions, joinedAndLeft string
		lengths                        LengthCounts
	}{
		{"+", "0-", "", LengthCounts{Untimed: 1}},
		{"++-", "0-1", "0 1", LengthCounts{Untimed: 1}},
		{".+-+-+", "1-", "3 2", LengthCounts{Censored: 1, BackAfterOne: 2}},
		{"++--", "0-2", "0 1", LengthCounts{Untimed: 1}},
		{".++--+", "1-3 5-", "2 1", LengthCounts{Ended: 1, Censored: 1, BackAfterTwo: 1}},
		{".++--.+", "1-3 6-", "2 1", LengthCounts{Ended: 1, Censored: 1}},
		{".+ +--", "1-4", "1 1", LengthCounts{Ended: 1}},
		{".++     +", "1-", "1 0", LengthCounts{Censored: 1}},
		{".++     --", "1-2", "1 1", LengthCounts{Censored: 1}},
		{".      +--", "7-8", "1 1", LengthCounts{Untimed: 1}},
		{"a_____", "0-0", "", LengthCounts{Untimed: 1}},
		{"a_a___mm", "0-2", "", LengthCounts{Untimed: 1}},
		{"ammaamm", "0-1 3-5", "", LengthCounts{Untimed: 2}},
		{"aMMMAAMM", "0-1 4-6", "", LengthCounts{Untimed: 1, Ended: 1}},
	} {
		r := replay(t, c.hours)
		var sessions []string
		for _, s := range r.Sessions(r.series.Windows()) {
			text := fmt.Sprint(s.From.Sub(start).Hours(), "-")
			if s.To != nil {
				text += fmt.Sprint(s.To.Sub(start).Hours())
			}
			sessions = append(sessions, text)
		}
		joinedAndLeft := ""
		if r.turnover.Joined != nil {
			joinedAndLeft = fmt.Sprint(*r.turnover.Joined, *r.turnover.Left)
		}
		_, lengths := r.lengths.lifeTable(time.Hour)
		got := fmt.Sprintf("%s; %s; %+v", strings.Join(sessions, " "), joinedAndLeft, lengths)
		if want := fmt.Sprintf("%s; %s; %+v", c.sessions, c.joinedAndLeft, c.lengths); got != want {
			t.Errorf("%q gives\n%s, want\n%s", c.hours, got, want)
		}
	}
}

func TestUptimeCountsEachCrawlThatCouldHaveFoundTheNode(t *testing.T) {
	for hours, want := range map[string]Uptime{
		"..+":                                   {new(1.0), new(1.0), new(1.0), new(1.0)},
		"..++--......":                          {new(0.0), new(0.2), new(0.2), new(0.2)},
		"+_m___a-__":                            {nil, new(0.5), new(0.5), new(0.5)},
		"a______":                               {},
		"++" + strings.Repeat(" ", 30) + "--..": {new(0.0), new(0.0), new(1.0 / 3), new(1.0 / 3)},
	} {
		r := replay(t, hours)
		if got := r.Node(Key{}, Answer{}, r.series.Windows()).Uptime; !reflect.DeepEqual(got, want) {
			text, _ := json.Marshal(got)
			t.Errorf("%q gives %s", hours, text)
		}
	}
}

func TestANodeMovesOnlyToAnAddressThatItDidNotHave(t *testing.T) {
	r, answer := replay(t, "+"), Answer{}
	for i, step := range []struct {
		addr, announced string
		moves           int64
	}{
		{"192.0.2.1:1", "/ip4/192.0.2.1/tcp/1\n/ip6/2001:db8::1/udp/2/quic-v1\n/ip4/192.0.2.1/tcp/30", 0},
		{"[2001:db8::1]:2", "/ip4/192.0.2.1/tcp/1\n/ip4/192.0.2.1/tcp/30", 0},
		{"192.0.2.1:3", "192.0.2.1:3\n192.0.2.2:3", 1},
		{"192.0.2.2:3", "", 1},
		{"192.0.2.1:3", "", 2},
	} {
		answer = r.Update(Round{}, answer, Answer{Addr: node.At(netip.MustParseAddrPort(step.addr)), Addrs: Lines(step.announced)})
		if r.moves != step.moves {
			t.Errorf("step %d: %d moves", i, r.moves)
		}
	}
}

func TestAnAnswerWithoutAnAgentChangesNothing(t *testing.T) {
	h := replay(t, "+")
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
		h.Visit(round, i%3 == 0, false, &Changes{Lengths: Lengths{}})
		h.Update(round, Answer{Agent: "a"}, Answer{Agent: "b"})
	}
	if len(h.sessions) != maxSessions || len(h.agents) != maxEarlierAgents || len(h.runs) > 10 || h.firstSeen != start.UnixMilli() {
		t.Errorf("%d sessions, %d agents and %d runs since %v", len(h.sessions), len(h.agents), len(h.runs), timeOf(h.firstSeen))
	}
}

// FuzzHistory holds that whatever is read can be written again, and visited.
func FuzzHistory(f *testing.F) {
	h := replay(f, "+-+--.+")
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
		first.Visit(Round{Time: start}, len(data)%2 == 0, false, &Changes{Lengths: Lengths{}})
	})
}
