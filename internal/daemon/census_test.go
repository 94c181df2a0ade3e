package daemon_test

import (
	"net/netip"
	"runtime"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/census"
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
