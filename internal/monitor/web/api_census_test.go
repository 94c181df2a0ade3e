package web

import (
	"encoding/csv"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/monitor/store"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
)

const formulaAgent = `=HYPERLINK("x")/1.0`

// smallCensus has three nodes. The first has changed its agent, and the last
// came and went.
func smallCensus(t *testing.T, st *store.Store) *store.Census {
	t.Helper()
	c, err := st.OpenCensus(30*day, func() time.Time { return noon })
	if err != nil {
		t.Fatal(err)
	}
	for round, agents := range [][3]string{{"Old/1", markup, ""}, {"Old/1", markup, "Brief/2"}, {formulaAgent, markup, ""}, {formulaAgent, markup, ""}} {
		crawl := census.Crawl{Network: "gnutella", Time: noon.Add(time.Duration(round-3) * time.Hour), Interval: time.Hour}
		answering := size.Size{Answering: len(agents), Basis: size.Exact}
		for i, agent := range agents {
			rec := record.Record{Addr: node.At(netip.AddrPortFrom(netip.AddrFrom4([4]byte{192, 0, 2, byte(1 + i)}), 6346)), Status: record.OK, Agent: agent}
			rec.Country, rec.ASN, rec.ASName = "DE", 64496, "@"+markup
			if agent == "" {
				rec.Status = record.Unreachable
				answering.Answering--
			}
			crawl.Visits.Add(rec)
		}
		crawl.Finish(true, &answering, 0)
		if err := c.Record(t.Context(), &crawl, 10); err != nil {
			t.Fatal(err)
		}
	}
	return c
}

type nodesPage struct {
	Nodes []census.Node
	Next  *string
}

func TestNodesAreFilteredAndPaged(t *testing.T) {
	s := serveAll(t, 1)
	for query, want := range map[string]int{
		"": 3, "network=gnutella&state=up": 2, "state=down": 1, "network=uftt": 0, "country=de&asn=AS64496": 3, "asn=1": 0,
		"agent=brief": 1, "agent=" + url.QueryEscape(markup): 1, "search=192.0.2.2": 1, "search=" + url.QueryEscape("%"): 0,
	} {
		equal(t, query, len(decode[nodesPage](t, s.get(200, "/api/v1/nodes?"+query)).Nodes), want)
	}
	first := decode[nodesPage](t, s.get(200, "/api/v1/nodes?limit=2"))
	second := decode[nodesPage](t, s.get(200, "/api/v1/nodes?limit=2&after="+*first.Next))
	if len(second.Nodes) != 1 || second.Next != nil || second.Nodes[0].State != census.Down {
		t.Errorf("the second page is %+v", second)
	}
	for _, bad := range []string{"state=gone", "asn=x", "network=nope", "after=1.2.3", "format=xml"} {
		contains(t, s.get(400, "/api/v1/nodes?"+bad), strings.Split(bad, "=")[0])
	}
}

func TestOneNode(t *testing.T) {
	s := serveAll(t, 1)
	contains(t, s.get(200, "/api/v1/nodes/gnutella/192.0.2.1:6346"),
		`"sessions":[{"from":"2026-01-31T09:00:00Z","to":null}]`, `"earlier_agents":[{"agent":"Old/1","until":"2026-01-31T11:00:00Z"}]`)
	contains(t, s.get(200, "/api/v1/nodes/gnutella/[::ffff:192.0.2.3]:6346"),
		`"state":"down"`, `"uptime":{"2h":0,"1d":0.333`, `"sessions":[{"from":"2026-01-31T10:00:00Z","to":"2026-01-31T11:00:00Z"}]`)
	s.get(404, "/api/v1/nodes/gnutella/192.0.2.9:6346")
	s.get(404, "/api/v1/nodes/uftt/192.0.2.1:6346")
	s.get(400, "/api/v1/nodes/gnutella/192.0.2.1")
}

func TestCensusReply(t *testing.T) {
	got := decode[censusReply](t, serveAll(t, 1).get(200, "/api/v1/census?network=gnutella&from=0"))
	equal(t, "up, down, joined, left, ended", []int{*got.Up, *got.Down, *got.Joined, *got.Left, got.Survival.Ended}, []int{2, 1, 1, 1, 1})
	equal(t, "ASes", got.ASNs, map[string]int{"64496": 2})
	equal(t, "left in the third crawl", *got.Trend[2].Left, 1)
}

func TestNodesCSVIsWholeAndHoldsNoFormula(t *testing.T) {
	rows, err := csv.NewReader(strings.NewReader(serveAll(t, 1).get(200, "/api/v1/nodes?format=csv"))).ReadAll()
	if err != nil || len(rows) != 4 || rows[1][5] != "'"+formulaAgent || rows[1][10] != "'@"+markup {
		t.Errorf("got %q, %v", rows, err)
	}

	_, c := manyNodes(t, t.TempDir())
	s := serve(t, Config{Engine: idleEngine(), Census: c})
	equal(t, "lines", strings.Count(s.get(200, "/api/v1/nodes?format=csv"), "\n"), 1+3+2*defaultLimit)
	equal(t, "lines with a limit", strings.Count(s.get(200, "/api/v1/nodes?format=csv&limit=5"), "\n"), 1+5)
}

// hookedCensus calls onNodes before each query for nodes, and lets it change the query.
type hookedCensus struct {
	census.Reader
	onNodes func(*census.Query)
}

func (c hookedCensus) Nodes(q census.Query) (census.Page, error) {
	c.onNodes(&q)
	return c.Reader.Nodes(q)
}

// manyNodes returns a census in dir with some more nodes than a first page has.
func manyNodes(t *testing.T, dir string) (*store.Store, *store.Census) {
	t.Helper()
	st, err := store.Open(dir, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(st.Close)
	c, crawl := smallCensus(t, st), census.Crawl{Network: "uftt", Time: noon}
	for port := range uint16(2 * defaultLimit) {
		crawl.Visits.Add(record.Record{Addr: node.At(netip.AddrPortFrom(netip.IPv6Loopback(), port+1)), Status: record.OK})
	}
	crawl.Finish(false, nil, 0)
	if err := c.Record(t.Context(), &crawl, 0); err != nil {
		t.Fatal(err)
	}
	return st, c
}

func TestAnExportFailsIfItsDatabaseGoesUnderIt(t *testing.T) {
	dir := t.TempDir()
	_, c := manyNodes(t, dir)
	s := serve(t, Config{Engine: idleEngine(), Census: hookedCensus{c, func(q *census.Query) {
		if q.After.Node.IsValid() {
			_ = os.WriteFile(dir+"/census.db", []byte("no longer a database"), 0o600)
		}
	}}})
	res, err := http.Get(s.URL() + "api/v1/nodes?format=csv")
	if err == nil {
		_, err = io.ReadAll(res.Body)
		_ = res.Body.Close()
	}
	if err == nil {
		t.Error("the export seems whole")
	}
}

func TestSlowDownloadsHoldUpNobody(t *testing.T) {
	_, c := manyNodes(t, t.TempDir())
	stalled, resume := make(chan bool), make(chan bool)
	s := serve(t, Config{Engine: idleEngine(), Census: hookedCensus{c, func(q *census.Query) {
		if q.After.Node.IsValid() { // as if the client had stopped reading
			stalled <- true
			<-resume
		}
	}}})
	defer close(resume)
	for range maxCostly {
		res, err := http.Get(s.URL() + "api/v1/nodes?format=csv")
		if err != nil {
			t.Fatal(err)
		}
		defer res.Body.Close()
		<-stalled
	}
	s.get(200, "/")
}

func TestACensusThatCannotBeSavedSaysSo(t *testing.T) {
	dir, board := t.TempDir(), new(monitor.Networks)
	st, c := manyNodes(t, dir)
	board.Post(monitor.Crawl{Time: time.Now(), Network: "gnutella"})
	s := serve(t, Config{Engine: idleEngine(), Networks: board, Census: c, Store: st})
	contains(t, s.get(200, "/dashboard/census"), ">Live<", "As of the crawl of 2026-01-31 12:00:00 UTC")
	if err := errors.Join(os.Remove(dir+"/census.db"), os.Mkdir(dir+"/census.db", 0o700)); err != nil {
		t.Fatal(err)
	}
	if c.Record(t.Context(), &census.Crawl{Network: "gnutella", Time: noon}, 0) == nil {
		t.Fatal("the crawl was saved")
	}
	contains(t, s.get(200, "/dashboard/census"), ">Out of date<", "The census cannot be saved", "2026-01-31 12:00:00")
	contains(t, s.get(200, "/census"), "The census cannot be saved", "The nodes cannot be read")
	contains(t, s.get(200, "/api/v1/census"), `"notes":["The census cannot be saved`)
}

func TestNothingIsZeroBeforeTheFirstCrawl(t *testing.T) {
	contains(t, serveAll(t, 1).get(200, "/api/v1/census?network=uftt"), `"up":null`, `"time":null`, `"down":null`, `"joined":null`)
}
