package report

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/size"
)

// saved writes a crawl from words such as "1>2,3", a node that answered and
// listed two peers, and "4!", one that did not answer. extra is further fields.
func saved(t *testing.T, extra, nodes string) string {
	t.Helper()
	addr := func(n string) string { return `"127.0.0.` + n + `:1"` }
	var text strings.Builder
	for word := range strings.FieldsSeq(nodes) {
		node, list, _ := strings.Cut(word, ">")
		var peers []string
		for peer := range strings.FieldsSeq(strings.ReplaceAll(list, ",", " ")) {
			peers = append(peers, addr(peer))
		}
		node, dead := strings.CutSuffix(node, "!")
		status := map[bool]string{false: "ok", true: "unreachable"}[dead]
		fmt.Fprintf(&text, `{"addr":%s,"status":%q,"agent":"A/1","peers":[%s]%s}`+"\n", addr(node), status, strings.Join(peers, ","), extra)
	}
	return write(t, text.String())
}

func write(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "crawl.jsonl")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func at(hour int) string {
	return fmt.Sprintf(`,"time":"2026-01-01T%02d:00:00Z","network":"net"`, hour)
}

var config = Config{Logger: slog.New(slog.DiscardHandler)}

func build(t *testing.T, paths ...string) *Report {
	t.Helper()
	r, err := Build(t.Context(), paths, config)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// expectChanges takes joined, left, stayed and unknown for each change.
func expectChanges(t *testing.T, r *Report, want ...[4]int) {
	t.Helper()
	var got [][4]int
	for _, c := range r.Changes {
		got = append(got, [4]int{c.Joined, c.Left, c.Stayed, c.Unknown})
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("the changes are %v, want %v", got, want)
	}
}

const triangle, chain = "1>2,3 2>1,3 3>1,2", "1>4 4>1,5 5>4,6 6>5,2 2!"

func TestCrawlsAreOrderedByTimeIfAllHaveOne(t *testing.T) {
	early, late := saved(t, at(1), triangle), saved(t, at(2), chain)
	r := build(t, late, early)
	expectChanges(t, r, [4]int{3, 2, 1, 0})
	if c := r.Crawls[0]; c.File != early || c.Size.Basis != size.Exact || c.Size.Nodes != 3 || !c.Size.Time.Equal(*c.Time) || c.Agents["A/1"] != 3 {
		t.Errorf("the first crawl is %+v, of size %+v", c, c.Size)
	}
	r = build(t, late, saved(t, "", triangle))
	expectChanges(t, r, [4]int{2, 3, 1, 0})
	if c := r.Crawls[1]; c.Time != nil || c.Network != "net" || !slices.Collect(r.Networks[0].Nodes())[0].FirstSeen.IsZero() {
		t.Errorf("the crawl without times is %+v", c)
	}
}

func TestUnvisitedNodesHaveNotLeft(t *testing.T) {
	r := build(t, saved(t, at(1), triangle), saved(t, at(2), "1>2,3,7 2!"), saved(t, at(3), triangle))
	expectChanges(t, r, [4]int{0, 1, 1, 1}, [4]int{1, 0, 1, 1})
	if c := r.Crawls[1]; c.Complete || c.Size.Basis != size.AtLeast {
		t.Errorf("a stopped crawl is %+v, of size %+v", c, c.Size)
	}
}

func TestAFailedCrawlCountsAgainstNoNode(t *testing.T) {
	r := build(t, saved(t, at(1), triangle), saved(t, at(2), "1!"), saved(t, at(3), "1!"), saved(t, at(4), triangle))
	expectChanges(t, r, [4]int{0, 0, 0, 3}, [4]int{}, [4]int{0, 0, 0, 3})
	if n := r.Networks[0]; r.Crawls[1].Size != nil || len(n.Trend) != 2 || *slices.Collect(n.Nodes())[0].Uptime.Day != 1 {
		t.Errorf("got %+v", n)
	}
}

func TestSessionsFromSavedCrawls(t *testing.T) {
	n := build(t, saved(t, at(1), triangle), saved(t, at(2), chain), saved(t, at(3), triangle), saved(t, at(4), triangle)).Networks[0]
	if s := n.Survival; n.Up != 3 || *n.Down != 3 || s.Ended != 3 || s.Untimed != 3 || s.Interval != 3600 {
		t.Errorf("got %+v", n.Overview)
	}
}

func TestTheNodesAddUp(t *testing.T) {
	n := build(t, saved(t, at(1), chain), saved(t, at(2), triangle), saved(t, at(3), "1>2,7 2>1 7>1")).Networks[0]
	if got, want := []int{n.Up, *n.Unconfirmed, *n.Down, *n.Known, *n.Joined, *n.Left}, []int{3, 1, 3, 7, 3, 4}; !reflect.DeepEqual(got, want) {
		t.Errorf("up, unconfirmed, down, known, joined and left are %v, want %v", got, want)
	}
	if absent, gone := slices.Collect(n.Nodes())[2], slices.Collect(n.Nodes())[3]; absent.Confirmed || *absent.Uptime.Day != 0.5 || *gone.Uptime.Day != 1.0/3 {
		t.Errorf("got %+v and %+v", absent, gone)
	}
}

func TestNetworksAreKeptApart(t *testing.T) {
	r := build(t, saved(t, `,"network":"a"`, triangle), saved(t, `,"network":"b"`, chain), saved(t, `,"network":"a"`, triangle))
	expectChanges(t, r, [4]int{0, 0, 3, 0})
}

func TestBadFiles(t *testing.T) {
	const sound = `{"addr":"127.0.0.1:1","status":"ok","network":"a"}` + "\n"
	for text, want := range map[string]string{
		"":                       "no record",
		"1 2\n":                  "line 1",
		`{"network":"gnutella"}`: "line 1",
		sound + "{\n" + sound:    "line 2",
		sound + strings.Replace(sound, `"a"`, `"b"`, 1): "both a and b",
	} {
		path := write(t, text)
		if _, err := Build(t.Context(), []string{path}, config); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
	if c := build(t, write(t, sound+`{"addr":"12`)).Crawls[0]; c.Complete || c.Up != 1 {
		t.Errorf("a file that is cut short is %+v", c)
	}
}
