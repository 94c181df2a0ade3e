package store

import (
	"bytes"
	"context"
	"database/sql"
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

const month = 30 * 24 * time.Hour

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

func testKey(n int) node.Key {
	return node.At(netip.AddrPortFrom(netip.AddrFrom4([4]byte{198, 18, byte(n >> 8), byte(n)}), 6346))
}

// testRecords has the nodes from first to before end answer.
func testRecords(first, end int) (records []record.Record) {
	for n := first; n < end; n++ {
		rec := record.Record{Addr: testKey(n), Status: record.OK, Agent: fmt.Sprintf("Bit%c/1.%d (x)", 'A'+n%3, n%5)}
		if n%10 > 0 {
			rec.Place = record.Place{Country: []string{"DE", "NA", "IT"}[n%3], ASN: uint32(1 + n%7), ASName: fmt.Sprint("Net_", n%7)}
		}
		records = append(records, rec)
	}
	return records
}

// crawl returns a full crawl or, with an estimate, a sample.
func (r *censusRig) crawl(estimate int, records []record.Record) *census.Crawl {
	r.clock = r.clock.Add(time.Hour)
	crawl := &census.Crawl{Network: "net", Time: r.clock, Interval: time.Hour}
	for _, rec := range records {
		crawl.Visits.Add(rec)
	}
	crawl.Finish(estimate == 0, &size.Size{Answering: max(estimate, len(records)), Basis: size.Exact}, 0)
	return crawl
}

func (r *censusRig) save(crawl *census.Crawl) {
	r.t.Helper()
	check(r.t, errors.Join(r.Record(r.t.Context(), crawl, 10), r.Forget()))
}

// add stores a full crawl.
func (r *censusRig) add(first, end int) {
	r.t.Helper()
	r.save(r.crawl(0, testRecords(first, end)))
}

func (r *censusRig) list(filter census.Filter) (all []census.Node) {
	r.t.Helper()
	for after := (census.Key{}); ; after = all[len(all)-1].Key() {
		page, err := r.Nodes(census.Query{Filter: filter, After: after, Limit: 70})
		check(r.t, err)
		if len(page.Nodes) == 0 {
			return all
		}
		all = append(all, page.Nodes...)
	}
}

func (r *censusRig) node(key node.Key) *census.Node {
	r.t.Helper()
	n, err := r.Node(census.Key{Network: "net", Node: key})
	check(r.t, err)
	if n == nil {
		r.t.Fatalf("%v is not stored", key)
	}
	return n
}

func (r *censusRig) exec(statement string) {
	r.t.Helper()
	check(r.t, r.db.use(func(db *sql.DB) error {
		_, err := db.Exec(statement)
		return err
	}))
}

// figures returns up, unconfirmed, down, joined and left, with -1 for nil.
func (r *censusRig) figures() (figures []int) {
	o := r.Overviews()[0]
	for _, figure := range []*int{&o.Up, o.Unconfirmed, o.Down, o.Joined, o.Left} {
		if figure == nil {
			figure = new(-1)
		}
		figures = append(figures, *figure)
	}
	return figures
}

func TestFiltersAgreeWithAPlainSearch(t *testing.T) {
	r := newFolder(t).openCensus(t, month)
	r.add(0, 200)
	r.add(50, 250)
	r.add(100, 300)
	all := r.list(census.Filter{})
	if len(all) != 300 || !slices.IsSortedFunc(all, func(a, b census.Node) int { return strings.Compare(a.Addr.String(), b.Addr.String()) }) {
		t.Fatalf("%d nodes, or out of order", len(all))
	}
	type n = census.Node
	for filter, matches := range map[census.Filter]func(n) bool{
		{State: census.Down}:                    func(n n) bool { return n.LastSeen.Equal(noon.Add(time.Hour)) },
		{State: census.Unconfirmed}:             func(n n) bool { return n.State == census.Up && !n.Confirmed },
		{State: census.Confirmed}:               func(n n) bool { return n.LastSeen.Equal(r.clock) },
		{Agent: "bitb", State: census.Up}:       func(n n) bool { return n.Client == "BitB" && n.State == census.Up },
		{Agent: "BitB 1.2", Country: "na"}:      func(n n) bool { return n.Agent == "BitB/1.2 (x)" && n.Country == "NA" },
		{Country: census.Unknown}:               func(n n) bool { return n.Country == "" },
		{ASN: census.Unknown}:                   func(n n) bool { return n.ASN == 0 },
		{ASN: "3", Search: "C/1"}:               func(n n) bool { return n.ASN == 3 && n.Client == "BitC" },
		{Search: "as4"}:                         func(n n) bool { return n.ASN == 4 },
		{Search: "AS4 Net_3"}:                   func(n n) bool { return n.ASN == 4 },
		{Search: "BitC 1.4"}:                    func(n n) bool { return n.Agent == "BitC/1.4 (x)" },
		{Search: "Germany"}:                     func(n n) bool { return n.Country == "DE" },
		{Search: "IT"}:                          func(n n) bool { return n.Country == "IT" },
		{Search: "t_"}:                          func(n n) bool { return n.ASN != 0 },
		{Search: "198.18.1", Country: "DE"}:     func(n n) bool { return n.Addr.String()[7] == '1' && n.Country == "DE" },
		{Search: "198.18.0.1"}:                  func(n n) bool { return n.Addr == testKey(1) },
		{Search: "198.18.0.2:6346"}:             func(n n) bool { return n.Addr == testKey(2) },
		{Search: "198.18.0.2:63"}:               func(n n) bool { return n.Addr == testKey(2) },
		{Search: "_e"}:                          func(n) bool { return false },
		{Agent: "' OR 1 --", Search: `\" OR 1`}: func(n) bool { return false },
	} {
		var want []census.Node
		for _, n := range all {
			if matches(n) {
				want = append(want, n)
			}
		}
		equal(t, fmt.Sprintf("%+v", filter), r.list(filter), want)
		filter.Network = "net"
		page, err := r.Nodes(census.Query{Filter: filter, Skip: len(want), Limit: 1})
		check(t, err)
		equal(t, fmt.Sprintf("matches of %+v, and nodes past them", filter), []int{page.Matches, len(page.Nodes)}, []int{len(want), 0})
	}
}

// One large crawl serves two cases: a stop after the first batch leaves what a kill does, and its nodes are too many to count.
func TestACrawlThatIsStoredInPart(t *testing.T) {
	f := newFolder(t)
	r := f.openCensus(t, month)
	stopped, cancel := context.WithCancel(t.Context())
	cancel()
	check(t, r.Record(stopped, r.crawl(0, testRecords(0, batchSize+1)), 0))
	r.store.Close()
	r = f.openCensus(t, month)
	if o := r.Overviews()[0]; o.Up != batchSize+1 || *o.Known != batchSize || !strings.Contains(strings.Join(o.Notes, " "), "incomplete") {
		t.Errorf("%d are up, of %d: %v", o.Up, *o.Known, o.Notes)
	}
	page, err := r.Nodes(census.Query{Network: "net", Search: "bit", State: census.Up, Skip: 1, Limit: 1})
	check(t, err)
	if page.Matches <= census.MaxMatches || page.Nodes[0].Addr != testKey(100) {
		t.Errorf("got %+v", page)
	}
}

func TestTheCensusOutlivesARestart(t *testing.T) {
	f := newFolder(t)
	r := f.openCensus(t, month)
	for first := range 6 {
		r.add(10*first, 10*first+50)
	}
	before := r.Overviews()
	r.store.Close()
	r = f.openCensus(t, month)
	equal(t, "overviews", r.Overviews(), before)
	equal(t, "figures", r.figures(), []int{50, 10, 40, 50, 50})
	equal(t, "since", *before[0].Since, noon.Add(time.Hour))
	trend, err := r.Trend("net", noon, before[0].Time, 2)
	check(t, err)
	equal(t, "two points", []int{len(trend), *trend[0].Joined, *trend[1].Joined, *trend[0].Left, trend[1].Up}, []int{2, 20, 30, 20, 50})
}

func TestJoinedAndLeftAreOfOneDay(t *testing.T) {
	r := newFolder(t).openCensus(t, month)
	r.add(0, 5)
	equal(t, "after one crawl", r.figures(), []int{5, 0, 0, -1, -1})
	for first := range 26 {
		r.add(first+1, first+6)
	}
	equal(t, "figures", r.figures(), []int{5, 1, 25, 24, 24})
	equal(t, "since", *r.Overviews()[0].Since, r.clock.Add(-24*time.Hour))
}

func TestSamplesGiveTheirEstimateAndKeepOnePanel(t *testing.T) {
	r := newFolder(t).openCensus(t, month)
	var panels [][]node.Node
	for first := 0; first < 270; first += 90 {
		r.save(r.crawl(900, testRecords(first, first+90)))
		panel, err := r.Panel("net")
		check(t, err)
		panels = append(panels, panel)
	}
	equal(t, "members", len(panels[0]), 10)
	equal(t, "the last panel", panels[2], panels[0])
	equal(t, "figures", r.figures(), []int{900, 180, 0, -1, -1})
	equal(t, "clients", r.Overviews()[0].Clients, map[string]int{"BitA": 300, "BitB": 300, "BitC": 300})
	if n := r.node(testKey(0)); n.Confirmed || n.Uptime != (census.Uptime{}) || !n.Sessions[0].To.Equal(n.LastSeen) {
		t.Errorf("a node that answered once is %+v", n)
	}
}

func TestANodeWithAnIDIsOneWhereverItMoves(t *testing.T) {
	r := newFolder(t).openCensus(t, month)
	onion := record.Record{Addr: node.Named("abc.onion:8333"), Status: record.OK, Transport: "onion"}
	for _, at := range []int{1, 1, 2, 3} {
		details := record.Details{Addrs: []string{testKey(at).String()}, Chain: "eth:07c9462e", Protocols: []string{"/b", "/a"}, Transport: "quic"}
		r.save(r.crawl(0, []record.Record{onion, {ID: "12D3KooW", Addr: testKey(at), Status: record.OK, Details: details}}))
	}
	equal(t, "figures", r.figures(), []int{2, 0, 0, 0, 0})
	o, n := r.Overviews()[0], r.node(node.Named("12D3KooW"))
	equal(t, "counts", []map[string]int{o.Chains, o.Protocols, o.Transports}, []map[string]int{{"eth:07c9462e": 1}, {"/a": 1, "/b": 1}, {"onion": 1, "quic": 1}})
	equal(t, "the node", []any{n.ID, n.Addr, *n.AddressChanges, len(n.Sessions), n.Protocols}, []any{"12D3KooW", testKey(3), 2, 1, []string{"/a", "/b"}})
	for filter, want := range map[census.Filter]string{
		{Chain: "ETH:07c9462e"}: n.ID, {Protocol: "/b"}: n.ID, {Search: "12D3"}: n.ID, {Search: "198.18.0.3"}: n.ID, {Search: "07c9"}: n.ID,
		{Transport: "onion"}: "abc.onion:8333", {Chain: census.Unknown}: "abc.onion:8333", {Search: "ABC.onion"}: "abc.onion:8333",
	} {
		if found := r.list(filter); len(found) != 1 || found[0].Key().Node.Name != want {
			t.Errorf("%+v finds %+v", filter, found)
		}
	}
	panel, err := r.Panel("net")
	check(t, err)
	equal(t, "the panel", panel, []node.Node{
		{Key: n.Key().Node, Addrs: []netip.AddrPort{testKey(3).Addr}, Record: []string{"198.18.0.3:6346"}}, {Key: onion.Addr},
	})
}

func TestChangingAgentsDoNotFillTheFile(t *testing.T) {
	r := newFolder(t).openCensus(t, month)
	for round := range 5 {
		records := testRecords(0, 10)
		for i := range records {
			records[i].Agent = fmt.Sprint("Agent ", round, i)
		}
		r.save(r.crawl(0, records))
	}
	check(t, r.read(func(s *statements) { equal(t, "profiles", s.find(`SELECT count(*) FROM profiles`), 10) }))
}

func TestAReaderCostsNoCrawl(t *testing.T) {
	r := newFolder(t).openCensus(t, month)
	defer holdForReading(t, r.db.file.path)()
	r.add(0, 5)
	r.add(1, 6)
	equal(t, "figures", r.figures(), []int{5, 1, 0, 1, 1})
}

func TestForgottenNodesLeaveTheFile(t *testing.T) {
	f := newFolder(t)
	files := func() []byte { return append(f.read("census.db"), f.read("census.db-wal")...) }
	r := f.openCensus(t, 150*time.Minute)
	r.add(0, 600)
	for range 3 {
		equal(t, "nodes before their time", len(r.list(census.Filter{})), 600)
		r.add(500, 600)
	}
	file := files()
	for n := range 600 {
		equal(t, fmt.Sprint("node ", n, " is in the file"), bytes.Contains(file, []byte(testKey(n).String())), n >= 500)
	}
	equal(t, "figures", r.figures(), []int{100, 0, 0, 0, 500})

	r.store.Close()
	r = f.openCensus(t, 0)
	check(t, r.Forget())
	r.add(1, 10)
	r.add(1, 10)
	if bytes.Contains(files(), []byte("198.18.")) {
		t.Error("with nothing to be kept, the file has an address")
	}
	equal(t, "figures", r.figures(), []int{9, -1, -1, -1, -1})
	equal(t, "countries", r.Overviews()[0].Countries, map[string]int{"DE": 3, "IT": 3, "NA": 3})
}

func TestStoredWarningsNameNoAddress(t *testing.T) {
	live := &size.Size{Warnings: []size.Warning{{Text: "at 192.0.2.7 (9 ports) and 2001:db8::/64 (12 ports): 2.5%"}}}
	equal(t, "stored", withoutAddresses(live).Warnings[0].Text, "at one address (9 ports) and one address (12 ports): 2.5%")
	equal(t, "the live one names it", strings.Contains(live.Warnings[0].Text, "192.0.2.7"), true)
}
