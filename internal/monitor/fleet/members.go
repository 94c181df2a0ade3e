package fleet

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/axiomhq/hyperloglog"
)

// Status is the fleet as one member knows it.
type Status struct {
	// Members are in the order of their names, which are distinct.
	Members []Member `json:"members"`
	// Nodes estimates the distinct peers that the members see between them.
	Nodes uint64 `json:"nodes"`
	// Connected is false while NATS is out of reach.
	Connected bool `json:"connected"`
	// Disagreements has an entry for each network whose sizes cannot all be right.
	Disagreements []Disagreement `json:"disagreements"`
}

// Member holds the direct figures of one server, and its sizes.
type Member struct {
	Name  string `json:"name"`
	Links int    `json:"links"`
	Nodes uint64 `json:"nodes"`
	Sizes Sizes  `json:"sizes,omitempty"`
}

type memberState struct {
	Member
	id     string
	sketch *hyperloglog.Sketch
	heard  time.Time // by this machine's clock: those of the members need not agree
}

// memberTable holds the latest message of each member, by ID.
type memberTable map[string]memberState

func (t memberTable) put(m message, sketch *hyperloglog.Sketch, now time.Time) {
	t[m.ID] = memberState{Member{m.Name, m.Links, m.Snapshot.Direct.Nodes, m.Sizes}, m.ID, sketch, now}
}

func (t memberTable) expire(before time.Time) {
	maps.DeleteFunc(t, func(_ string, e memberState) bool { return e.heard.Before(before) })
}

func (t memberTable) status() *Status {
	entries := slices.SortedFunc(maps.Values(t), func(a, b memberState) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.id, b.id))
	})
	var status Status
	var largest, sum uint64
	union, sameName := newSketch(), map[string]int{}
	for _, e := range entries {
		_ = union.Merge(e.sketch) // all have the same precision
		largest, sum = max(largest, e.Nodes), sum+e.Nodes
		sameName[e.Name]++
		if sameName[e.Name] > 1 {
			e.Name += "#" + strconv.Itoa(sameName[e.Name])
		}
		status.Members = append(status.Members, e.Member)
	}
	slices.SortFunc(status.Members, func(a, b Member) int { return cmp.Compare(a.Name, b.Name) })
	// The members' own counts are exact, and bound the union from both sides.
	status.Nodes = min(max(union.Estimate(), largest), sum)
	status.Disagreements = status.disagreements()
	return &status
}
