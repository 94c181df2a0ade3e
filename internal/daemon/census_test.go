package daemon_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/census/report"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/testutil/churntest"
)

const interval = churntest.Interval

func startChurn(t *testing.T, cfg churntest.Config, crawls int) *churntest.Run {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("churn needs many loopback addresses")
	}
	t.Parallel()
	run, err := churntest.Start(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(run.Close)
	for range crawls - 1 {
		if err := run.Next(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	return run
}

func nodeAt(t *testing.T, run *churntest.Run, addr netip.AddrPort) *census.Node {
	t.Helper()
	found, err := run.Server.Census().Node(census.Key{Network: run.Overview().Network, Node: node.At(addr)})
	if err != nil {
		t.Fatal(err)
	}
	return found
}

// visibleSessions returns the simulator's sessions by node, as far as visits
// from first to last can show them: those that hold a visit, joined where fewer
// than two visits lie between.
func visibleSessions(s *sim.Simulation, first, last time.Time) map[netip.AddrPort][]sim.Session {
	nextVisit := func(t time.Time) time.Time { return t.Add(interval - 1).Truncate(interval) }
	byNode := map[netip.AddrPort][]sim.Session{}
	for place := range topology.Node(s.Len()) {
		for _, session := range s.Node(place).Sessions() {
			if session.From.Before(first) {
				session.From = first
			}
			if session.To.IsZero() {
				session.To = last.Add(interval)
			}
			addr := session.Node.Addr()
			switch earlier := byNode[addr]; {
			case !nextVisit(session.From).Before(session.To):
			case len(earlier) > 0 && nextVisit(session.From).Sub(nextVisit(earlier[len(earlier)-1].To)) < 2*interval:
				earlier[len(earlier)-1].To = session.To
			default:
				byNode[addr] = append(earlier, session)
			}
		}
	}
	return byNode
}

func TestSessionsEqualTheSimulators(t *testing.T) {
	const crawls = 20
	run := startChurn(t, churntest.Config{Nodes: 60, Churn: sim.Churn{Median: 3 * interval, Shape: 0.5, Return: 0.5}}, crawls)
	last, returned := run.Now(), 0
	truth := visibleSessions(run.Sim, last.Add(-(crawls-1)*interval), last)
	for addr, sessions := range truth {
		node := nodeAt(t, run, addr)
		if node == nil || len(node.Sessions) != len(sessions) {
			t.Fatalf("%v is %+v, want %d sessions", addr, node, len(sessions))
		}
		for i, want := range sessions {
			got := node.Sessions[i]
			isOpen := want.To.After(last)
			if got.From.Sub(want.From).Abs() > interval || (got.To == nil) != isOpen || !isOpen && got.To.Sub(want.To).Abs() > interval {
				t.Errorf("%v has a session from %v to %v, want %v to %v", addr, got.From, got.To, want.From, want.To)
			}
		}
		returned += len(sessions) - 1
	}
	if o := run.Overview(); *o.Known != len(truth) || o.Up+*o.Unconfirmed+*o.Down != len(truth) || returned == 0 {
		t.Errorf("%d up, %d down and %d unconfirmed of %d nodes, of which %d came back", o.Up, *o.Down, *o.Unconfirmed, len(truth), returned)
	}
}

func TestDowntimeCountsAgainstNoNode(t *testing.T) {
	run := startChurn(t, churntest.Config{Nodes: 40, Churn: sim.Churn{Median: 10 * interval, Shape: 1}, Data: t.TempDir()}, 2)
	before := run.Overview().Survival
	for _, err := range []error{run.Restart(t.Context(), 20*interval), run.Next(t.Context())} {
		if err != nil {
			t.Fatal(err)
		}
	}
	stayed := nodeAt(t, run, run.Sim.Node(0).Addr())
	if len(stayed.Sessions) != 1 || stayed.State != census.Up || *stayed.Uptime.Month != 1 {
		t.Errorf("a node that never left is %+v", stayed)
	}
	if o := run.Overview(); *o.Down == 0 || before.Censored == 0 || o.Survival.Ended > 0 {
		t.Errorf("%d nodes are down, and ends that nobody saw were timed: %+v, then %+v", *o.Down, before, o.Survival)
	}
}

func TestThePanelShowsChurnBetweenSamples(t *testing.T) {
	run := startChurn(t, churntest.Config{Nodes: 3000, Churn: sim.Churn{Median: interval, Shape: 1}, Budget: 100}, 6)
	o := run.Overview()
	if *o.Down < 50 || o.Joined != nil || o.Left != nil || *o.Unconfirmed == 0 {
		t.Errorf("%d are down and %d unconfirmed, with the turnover %+v", *o.Down, *o.Unconfirmed, o.Turnover)
	}
}

// bench/census does the same with hourly crawls of larger networks, and many seeds.
func TestFortyDaysAgreeWithTheSimulator(t *testing.T) {
	const day = 24 * time.Hour
	for name, cfg := range map[string]churntest.Config{
		"full crawls": {Nodes: 40, Every: day / 2, Churn: sim.Churn{Median: 2 * day, Shape: 1, Return: 0.5}},
		"samples":     {Nodes: 600, Every: 2 * day, Churn: sim.Churn{Median: 6 * day, Shape: 1, Return: 0.5}, Budget: 120},
	} {
		t.Run(name, func(t *testing.T) {
			found, err := startChurn(t, cfg, 1).Audit(t.Context(), 40*day)
			if err != nil || found.SharesOff > found.Shares/4 || cfg.Budget == 0 && (found.Medians == 0 || found.MediansOff > found.Medians/10) {
				t.Errorf("%v; %+v", err, found)
			}
		})
	}
}

func TestReportGivesTheServersCensus(t *testing.T) {
	churn := sim.Churn{Median: 2 * interval, Shape: 1, Return: 0.5}
	t.Run("full crawls without summaries", func(t *testing.T) {
		n := compareWithReport(t, churntest.Config{Nodes: 50, Churn: churn}, 27)
		if n.Survival.Median == nil {
			t.Errorf("the sessions are %+v", n.Survival)
		}
	})
	t.Run("samples", func(t *testing.T) {
		n := compareWithReport(t, churntest.Config{Nodes: 400, Churn: churn, Budget: 120}, 14)
		if !n.Estimated || *n.Down == 0 || n.Survival.Ended+n.Survival.Censored == 0 {
			t.Errorf("the panel had no part in %+v", n.Overview)
		}
	})
}

// compareWithReport holds a server's census against the report of its saved crawls, which it returns.
func compareWithReport(t *testing.T, cfg churntest.Config, crawls int) report.Network {
	cfg.Out = t.TempDir()
	run := startChurn(t, cfg, crawls)
	paths, _ := filepath.Glob(cfg.Out + "/*.jsonl")
	recordTime := regexp.MustCompile(`"time":"[^"]*"`)
	for i, path := range paths { // records have the real time, not the fake clock's
		records, err := os.ReadFile(path)
		at := run.Now().Add(time.Duration(i+1-len(paths)) * interval)
		if cfg.Budget == 0 { // only a sample needs its summary
			err = errors.Join(err, os.Remove(path+crawl.SummarySuffix))
		}
		if err := errors.Join(err, os.WriteFile(path, recordTime.ReplaceAll(records, fmt.Appendf(nil, `"time":%q`, at.Format(time.RFC3339))), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	r, err := report.Build(t.Context(), []string{cfg.Out}, report.Config{Logger: slog.Default()})
	if err != nil {
		t.Fatal(err)
	}
	n := r.Networks[0]
	trend, trendErr := run.Server.Census().Trend(n.Network, time.Unix(0, 0), run.Now(), len(paths))
	page, nodesErr := run.Server.Census().Nodes(census.Query{Limit: census.MaxMatches})
	if err := errors.Join(trendErr, nodesErr); err != nil {
		t.Fatal(err)
	}
	slices.SortFunc(page.Nodes, func(a, b census.Node) int { return a.Addr.Compare(b.Addr) })
	for _, pair := range [][2]any{{n.Overview, run.Overview()}, {n.Trend, trend}, {slices.Collect(n.Nodes()), page.Nodes}} {
		got, _ := json.Marshal(pair[0])
		if want, _ := json.Marshal(pair[1]); !bytes.Equal(got, want) {
			t.Errorf("the report has\n%s, and the server\n%s", got, want)
		}
	}
	return n
}
