package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
)

// censusRig is a census with a clock that each crawl moves an hour on.
type censusRig struct {
	*Census
	store *Store
	t     *testing.T
	clock time.Time
}

func (f *folder) openCensus(t *testing.T, keep time.Duration) *censusRig {
	t.Helper()
	r := &censusRig{store: f.open(), t: t, clock: noon}
	var err error
	r.Census, err = r.store.OpenCensus(keep, func() time.Time { return r.clock })
	check(t, err)
	return r
}

func testAddr(n int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{198, 18, byte(n * 7), byte(n >> 8)}), 6346)
}

func testRecord(n int) record.Record {
	return record.Record{
		Addr: node.At(testAddr(n)), Status: record.OK, Agent: fmt.Sprintf("Client%c/1.%d", 'A'+n%3, n%5),
		Place: record.Place{Country: []string{"DE", "NA"}[n%2], ASN: uint32(1 + n%7), ASName: fmt.Sprint("Net_", n%7)},
	}
}

// crawl has the nodes from first to before end answer.
func (r *censusRig) crawl(coverage census.Coverage, first, end int) *census.Crawl {
	r.clock = r.clock.Add(time.Hour)
	crawl := &census.Crawl{Network: "net", Time: r.clock, Interval: time.Hour, Coverage: coverage}
	for n := first; n < end; n++ {
		crawl.Visits.Add(testRecord(n))
	}
	return crawl
}

// add stores a complete crawl, in which all other nodes that are up miss their visit.
func (r *censusRig) add(first, end int) {
	r.t.Helper()
	crawl := r.crawl(census.Exact, first, end)
	gone, err := r.Unvisited(crawl)
	for _, addr := range gone {
		crawl.Visits.Add(record.Record{Addr: node.At(addr), Status: record.Unreachable})
	}
	check(r.t, errors.Join(err, r.Record(r.t.Context(), crawl, 10), r.Forget()))
}

func (r *censusRig) list(filter census.Filter) (all []census.Node) {
	r.t.Helper()
	for after := (census.Key{}); ; after = all[len(all)-1].Key {
		page, err := r.Nodes(filter, after, 40)
		check(r.t, err)
		if len(page) == 0 {
			return all
		}
		all = append(all, page...)
	}
}

func TestFiltersAgreeWithAPlainSearch(t *testing.T) {
	r := newFolder(t).openCensus(t, time.Hour*100)
	r.add(0, 200)
	r.add(100, 300)
	r.add(100, 300)
	all := r.list(census.Filter{})
	if len(all) != 300 || !slices.IsSortedFunc(all, func(a, b census.Node) int { return strings.Compare(a.Addr.String(), b.Addr.String()) }) {
		t.Fatalf("%d nodes, or out of order", len(all))
	}
	for filter, matches := range map[census.Filter]func(census.Node) bool{
		{State: census.Down}:                    func(n census.Node) bool { return n.LastSeen.Before(r.clock) },
		{Agent: "clientb", State: census.Up}:    func(n census.Node) bool { return n.Client == "ClientB" && n.State == census.Up },
		{Agent: "ClientA 1.2", Country: "na"}:   func(n census.Node) bool { return n.Agent == "ClientA/1.2" && n.Country == "NA" },
		{ASN: 3, Search: "C/1"}:                 func(n census.Node) bool { return n.ASN == 3 && n.Client == "ClientC" },
		{Search: "as4"}:                         func(n census.Node) bool { return n.ASN == 4 },
		{Search: "t_"}:                          func(census.Node) bool { return true },
		{Search: "198.18.1", Country: "DE"}:     func(n census.Node) bool { return n.Addr.String()[7] == '1' && n.Country == "DE" },
		{Search: "_e"}:                          func(census.Node) bool { return false },
		{Agent: "' OR 1 --", Search: `\" OR 1`}: func(census.Node) bool { return false },
	} {
		var want []census.Node
		for _, n := range all {
			if matches(n) {
				want = append(want, n)
			}
		}
		equal(t, fmt.Sprintf("%+v", filter), r.list(filter), want)
	}
}

func TestTheCensusOutlivesARestart(t *testing.T) {
	f := newFolder(t)
	r := f.openCensus(t, time.Hour*100)
	for first := range 6 {
		r.add(10*first, 10*first+50)
	}
	before := r.Overviews()
	r.store.Close()
	r = f.openCensus(t, time.Hour*100)
	equal(t, "overviews", r.Overviews(), before)
	o := before[0]
	equal(t, "up, down, joined, left", []int{o.Up, o.Down, o.Joined, o.Left}, []int{60, 40, 50, 40})
	trend, err := r.Trend("net", noon, o.Time, 2)
	check(t, err)
	equal(t, "two points", []int{len(trend), trend[0].Joined, trend[1].Joined, trend[0].Left, trend[1].Up}, []int{2, 20, 30, 20, 60})
}

func TestThePanelIsFixed(t *testing.T) {
	r := newFolder(t).openCensus(t, time.Hour*100)
	var panels [][]netip.AddrPort
	for first := 0; first < 300; first += 100 {
		check(t, r.Record(t.Context(), r.crawl(census.Partial, first, first+100), 10))
		panel, err := r.Unvisited(&census.Crawl{Network: "net"})
		check(t, err)
		panels = append(panels, panel)
	}
	if len(panels[0]) != 10 || !slices.Equal(panels[0], panels[2]) {
		t.Errorf("the panels are %v", panels)
	}
	equal(t, "unconfirmed", r.Overviews()[0].Unconfirmed, 200)
}

func TestACrawlThatIsStoredInPartIsNotComplete(t *testing.T) {
	r := newFolder(t).openCensus(t, time.Hour*100)
	stopped, cancel := context.WithCancel(t.Context())
	cancel()
	crawl := r.crawl(census.Exact, 0, 1)
	for n := range batchSize {
		crawl.Visits.Add(record.Record{Addr: node.At(testAddr(n + 1)), Status: record.Unreachable})
	}
	check(t, r.Record(stopped, crawl, 0))
	r.add(0, 5)
	equal(t, "joined", r.Overviews()[0].Joined, 0)
}

func TestForgottenNodesLeaveTheFile(t *testing.T) {
	f := newFolder(t)
	r := f.openCensus(t, 150*time.Minute)
	r.add(0, 600)
	for range 3 {
		equal(t, "nodes before their time", len(r.list(census.Filter{})), 600)
		r.add(500, 600)
	}
	file := append(f.read("census.db"), f.read("census.db-wal")...)
	for n := range 600 {
		equal(t, fmt.Sprint("n ", n, " is in the file"), bytes.Contains(file, []byte(testAddr(n).String())), n >= 500)
	}
	equal(t, "up and down", []int{r.Overviews()[0].Up, r.Overviews()[0].Down}, []int{100, 0})

	r.store.Close()
	r = f.openCensus(t, 0)
	check(t, r.Forget())
	r.add(0, 30)
	if bytes.Contains(append(f.read("census.db"), f.read("census.db-wal")...), []byte("198.18.")) {
		t.Error("with nothing to be kept, the file has an address")
	}
	equal(t, "countries", r.Overviews()[0].Countries, map[string]int{"DE": 15, "NA": 15})
}

func TestStoredWarningsNameNoAddress(t *testing.T) {
	live := &size.Size{Warnings: []size.Warning{{Text: "at 192.0.2.7 (9 ports) and 2001:db8::/64 (12 ports): 2.5%"}}}
	equal(t, "stored", withoutAddresses(live).Warnings[0].Text, "at one address (9 ports) and one address (12 ports): 2.5%")
	equal(t, "the live one names it", strings.Contains(live.Warnings[0].Text, "192.0.2.7"), true)
}

func TestADamagedCensusIsSetAsideAndANewerOneRefused(t *testing.T) {
	f := newFolder(t)
	f.write("census.db", bytes.Repeat([]byte("not a database"), 100))
	r := f.openCensus(t, time.Hour)
	r.add(0, 3)
	equal(t, "fault", r.store.Faults()[2], Fault{File: "census", SetAside: 1})
	_, err := r.db.db.Exec(`PRAGMA user_version = 99`)
	check(t, err)
	r.store.Close()
	if _, err := f.open().OpenCensus(time.Hour, time.Now); !errors.Is(err, ErrNewer) {
		t.Errorf("got %v", err)
	}
}
