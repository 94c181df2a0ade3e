package report

import (
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"
)

// with returns the path of a copy of a crawl, in which each old text is replaced by the new one after it.
func with(t *testing.T, path string, oldNew ...string) string {
	t.Helper()
	text, _ := os.ReadFile(path)
	return write(t, strings.NewReplacer(oldNew...).Replace(string(text)))
}

// from puts beside a crawl the summary that is written at its start.
func from(t *testing.T, vantage, path string) string {
	t.Helper()
	summary := fmt.Sprintf(`{"version":"1","name":%q,"network":"net","settings":{"ports_per_ip":8}}`, vantage)
	if err := os.WriteFile(path+".summary.json", []byte(summary), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestChurnByClientAndNewVersions(t *testing.T) {
	upgraded := with(t, saved(t, at(4), "1>2,7 2>1 7>1"), `7:1","status":"ok","agent":"A/1"`, `7:1","status":"ok","agent":"B/2"`)
	sample := saved(t, at(3), "1>9")
	r := build(t, saved(t, at(1), triangle), saved(t, at(2), "1>4,3 4>1 3>1"), sample, upgraded)
	n := r.Networks[0]
	want := []ClientChurn{
		{"A", Presence{AlwaysOn: 1, ComeAndGo: 2, SeenOnce: 1}, 2, 3, 3, new(0.5)},
		{"B", Presence{SeenOnce: 1}, 1, 0, 0, nil},
	}
	if n.FullCrawls != 3 || *n.Presence != (Presence{1, 2, 2}) || !reflect.DeepEqual(n.ClientChurn, want) {
		t.Errorf("got %+v and %+v", n.Presence, n.ClientChurn)
	}
	if !reflect.DeepEqual(n.NewVersions, []NewVersion{{"B 2", r.Crawls[3].Time, 1}}) {
		t.Errorf("the new versions are %+v", n.NewVersions)
	}
	if n := build(t, sample, upgraded).Networks[0]; n.Presence != nil {
		t.Errorf("one full crawl gives %+v", n.Presence)
	}
}

func TestRoundTripsAndASShares(t *testing.T) {
	want := &RoundTrips{4, 20, 199, 199, []RoundTripRange{{10, 20, 1}, {20, 50, 2}, {50, 100, 0}, {100, 200, 1}}}
	if got := newRoundTrips([]float64{199, 20, 10, 30}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
	got := newASShares(map[string]int{"1": 5, "2": 1, "3": 1, "4": 1, "5": 1, "6": 1})
	if *got != (ASShares{10, 6, 0.5, 0.9, 1, 2}) || newASShares(nil) != nil {
		t.Errorf("got %+v", got)
	}
}

func TestTheGraphHasAnsweringNodesAlone(t *testing.T) {
	cfg := config
	cfg.Graph = true
	r, err := Build(t.Context(), []string{saved(t, at(1), "1>2,3,4 2>3 3>2 4!"), saved(t, at(2), "1>2")}, cfg)
	if err != nil {
		t.Fatal(err)
	}
	if g := r.Crawls[0].Graph; g.Nodes != 3 || g.Edges != 3 || g.Triangles != 1 || !strings.Contains(g.Note, "not the graph of connections") {
		t.Errorf("got %+v", g)
	}
	if r.Crawls[1].Graph != nil {
		t.Error("a sample has a graph")
	}
}

func TestTheCensusFollowsOneVantagePointAtATime(t *testing.T) {
	const other = "1>2,4 2>1,4 4>1,2"
	var paths []string
	for hour := range 3 {
		paths = append(paths, from(t, "oslo", saved(t, at(hour), triangle)), from(t, "lima", saved(t, at(hour), other)))
	}
	paths = append(paths, from(t, "oslo", saved(t, at(3), triangle)), from(t, "lima", saved(t, at(4), other)))
	r := build(t, paths...)
	expectChanges(t, r, [4]int{0, 0, 3, 0}, [4]int{0, 0, 3, 0}, [4]int{0, 0, 3, 0}, [4]int{1, 1, 2, 0}) // lima takes over at last
	if c := r.Comparisons; len(c) != 3 || fmt.Sprint(c[2].Both, c[2].Main.Alone, c[2].Other.Alone, c[2].SecondsApart) != "2 [127.0.0.3:1] [127.0.0.4:1] 0" {
		t.Errorf("got %+v", c)
	}

	// Without summaries, only crawls that overlap show that there are two.
	long := with(t, saved(t, at(1), triangle), `2:1"],"time":"2026-01-01T01`, `2:1"],"time":"2026-01-01T03`)
	if r := build(t, long, saved(t, at(2), other)); len(r.Changes) != 0 || len(r.Comparisons) != 1 {
		t.Errorf("got %+v and %+v", r.Changes, r.Comparisons)
	}
	expectChanges(t, build(t, long, long), [4]int{0, 0, 3, 0})
}

func TestACrawlThatIsUnderWayIsNotCounted(t *testing.T) {
	running := from(t, "oslo", saved(t, at(2), "1>2,3"))
	if r := build(t, saved(t, at(1), triangle), running); r.Crawls[1].Counted || r.Networks[0].Up != 3 {
		t.Errorf("got %+v", r.Networks[0].Overview)
	}
	if r := build(t, running); !r.Crawls[0].Counted || r.Networks[0].Up != 1 {
		t.Errorf("alone it gives %+v", r.Networks[0].Overview)
	}
}
