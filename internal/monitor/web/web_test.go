package web

import (
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/monitor/fleet"
	"github.com/horizond/horizond/internal/monitor/store"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/pool"
)

const markup = `<img src=x onerror="alert(1)">`

var noon = time.Date(2026, 1, 31, 12, 0, 0, 0, time.UTC)

// still is an engine in which nothing changes.
type still struct {
	snapshot engine.Snapshot
	links    []engine.Link
	peers    []pool.Peer
}

func (e *still) Snapshot() *engine.Snapshot { return &e.snapshot }

func (e *still) Links(after uint64, limit int) []engine.Link {
	rest := e.links[min(int(after), len(e.links)):]
	return rest[:min(limit, len(rest))]
}

func (e *still) Peers(after netip.AddrPort, limit int) []pool.Peer {
	rest := e.peers[1+slices.IndexFunc(e.peers, func(p pool.Peer) bool { return p.Addr == after }):]
	return rest[:min(limit, len(rest))]
}

func idleEngine() *still {
	return &still{snapshot: engine.Snapshot{Snapshot: counters.Snapshot{Hops: []counters.Hop{{Hop: 1}}}}}
}

// busyEngine has n links and n peers, and something in every field.
func busyEngine(n int) *still {
	counts := counters.Counts{Sharing: 7, BearShare: 4}
	direct := counters.Direct{Nodes: 10, Counts: counts}
	e := &still{snapshot: engine.Snapshot{
		Snapshot: counters.Snapshot{
			Hops:   []counters.Hop{{Hop: 1, Direct: direct, Reported: counts}},
			Direct: direct, Reported: counts, AtLeast: counts, Horizon: counts,
		},
		HSEP:     []engine.HSEPRow{{Hop: 1, Nodes: 10, Files: 900, KiB: 81000}},
		Links:    engine.LinkCounts{Total: n},
		Agents:   map[string]int{markup: 1, "Shareaza 2.7": n - 1},
		Loops:    []engine.LoopStats{{Links: n, In: map[string]engine.Traffic{"pong": {Messages: 5, Bytes: 185}}}},
		Drops:    map[string]uint64{"malformed": 2},
		Address:  netip.MustParseAddrPort("192.0.2.1:6346"),
		Firewall: engine.Firewall{TCP: engine.Open, UDP: engine.Firewalled},
	}}
	for i := range n {
		addr := netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), uint16(1+i))
		e.peers = append(e.peers, pool.Peer{Addr: addr, Hops: 1})
		e.links = append(e.links, engine.Link{ID: uint64(1 + i), Remote: addr, Agent: "Shareaza 2.7", Since: noon, In: engine.Traffic{Messages: uint64(i)}})
	}
	e.peers[0].Details = pool.Details{Agent: markup, Files: 1, KiB: 2}
	first := &e.links[0]
	first.Agent, first.Addr, first.Leaf, first.HopsFlow, first.Report = markup, first.Remote, true, new(uint8(3)), &counts
	return e
}

type chatRoom struct{}

func (chatRoom) Counts() map[string]int { return map[string]int{"users": 2} }
func (chatRoom) Drops() map[string]int  { return map[string]int{"flood": 7} }

type pair struct{}

func (pair) Status() fleet.Status {
	sizes := fleet.Sizes{markup: {Nodes: 9, Low: 9, Basis: "at_least", Time: time.Now(), Warnings: []size.Warning{}}}
	return fleet.Status{
		Members: []fleet.Member{{Name: markup, Links: 1, Nodes: 10, Sizes: sizes}, {Name: "rome", Links: 2, Nodes: 20}},
		Nodes:   25, Connected: true,
		Disagreements: []fleet.Disagreement{{Network: markup, Smaller: "rome", Larger: markup, Text: markup}},
	}
}

type site struct {
	*Server
	t *testing.T
}

func serve(t *testing.T, cfg Config) site {
	t.Helper()
	cfg.Log = slog.New(slog.DiscardHandler)
	s, err := Start("127.0.0.1:0", cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return site{s, t}
}

// serveAll has n links, and everything that is optional.
func serveAll(t *testing.T, n int) site {
	st, board := store.InMemory(slog.New(slog.DiscardHandler)), new(monitor.Networks)
	t.Cleanup(st.Close)
	st.Record(noon, store.Values{"links": 1, "direct.nodes": 1.0 / 3})
	st.Record(noon.Add(time.Minute), store.Values{"links": 2})
	board.Add("chat", chatRoom{})
	board.Subscribe(st.RecordCrawl)
	board.Post(monitor.Crawl{Time: noon.Add(-time.Hour), Network: "uftt"})
	board.Post(monitor.Crawl{Time: noon.Add(-time.Hour),
		Network: "gnutella", Discovered: 9, Reachable: 8, Errors: map[string]int{"refused": 1},
		Agents: map[string]int{markup: 8}, Estimate: &crawl.Estimate{Nodes: 8, Low: 7, High: 9},
		Size: &size.Size{
			Nodes: 8, Low: 7, High: new(9), Basis: size.Estimate, Answering: 8, Contacts: 9, Time: noon.Add(-time.Hour),
			Warnings: []size.Warning{{Code: size.Clusters, Text: markup}},
		}})
	return serve(t, Config{Engine: busyEngine(n), Networks: board, Fleet: pair{}, Census: smallCensus(t, st), Store: st})
}

type response struct {
	status int
	header http.Header
	body   string
}

func (s site) request(method, path string, body io.Reader) *http.Request {
	req, err := http.NewRequestWithContext(s.t.Context(), method, s.URL()+strings.TrimPrefix(path, "/"), body)
	if err != nil {
		s.t.Fatal(err)
	}
	return req
}

func (s site) send(req *http.Request) response {
	s.t.Helper()
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		s.t.Fatal(err)
	}
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	if err != nil {
		s.t.Fatal(err)
	}
	return response{res.StatusCode, res.Header, string(body)}
}

// get returns the body of a reply that must have the given status.
func (s site) get(status int, path string) string {
	s.t.Helper()
	res := s.send(s.request(http.MethodGet, path, nil))
	if res.status != status {
		s.t.Fatalf("%s: status %d, want %d: %s", path, res.status, status, res.body)
	}
	return res.body
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return value
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%.3000s", part, text)
		}
	}
}
