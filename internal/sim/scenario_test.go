package sim

import (
	"io"
	"math"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/internal/sim/topology"
)

func needAddresses(t *testing.T) {
	t.Helper()
	if !SharesSocket {
		t.Skip("needs all of 127.0.0.0/8")
	}
}

func TestCutListsAreAFixedPartOfTheNeighbours(t *testing.T) {
	graph := topology.HeavyTailed(2000, 1)
	s := must(New(Config{Graph: graph, Scenario: CutLists{Length: 10}}))
	for id := range topology.Node(graph.Len()) {
		list := slices.Collect(s.Node(id).Neighbours())
		if len(list) != min(len(graph.Neighbours(id)), 10) || !slices.Equal(list, slices.Collect(s.Node(id).Neighbours())) {
			t.Fatalf("node %d lists %d of %d", id, len(list), len(graph.Neighbours(id)))
		}
		for _, other := range list {
			if !slices.Contains(graph.Neighbours(id), other.ID) {
				t.Fatalf("node %d lists the stranger %d", id, other.ID)
			}
		}
	}
}

func TestCachesHoldTheirShareOfStaleAddresses(t *testing.T) {
	s := must(New(Config{Graph: topology.HeavyTailed(2000, 1), Scenario: StaleCaches{Length: 30, Stale: 0.6, Fame: 0.5}}))
	entries, stale := 0, 0
	for id := range topology.Node(s.Len()) {
		for other := range s.Node(id).Neighbours() {
			entries++
			if other.Dead() {
				stale++
			}
		}
	}
	if entries != 60_000 || math.Abs(float64(stale)/60_000-0.6) > 0.03 || s.Linked().Nodes() != 2000 {
		t.Errorf("%d of %d are stale; the size is %v", stale, entries, s.Linked())
	}
}

func TestEachPortOfASybilAnswersForItself(t *testing.T) {
	needAddresses(t)
	s := start(t, Config{Scenario: Sybil{Ports: 20, IPs: 3}}, Protocol{TCP: func(n Node, conn net.Conn) { _, _ = io.WriteString(conn, n.Name()) }})
	addrs, ips := map[netip.AddrPort]bool{}, map[netip.Addr]bool{}
	for id := range topology.Node(25) {
		node := s.Node(id)
		addrs[node.Addr()], ips[node.Addr().Addr()] = true, true
		if got := string(must(io.ReadAll(dial(t, "tcp", node)))); got != node.Name() {
			t.Errorf("%s answered as %q", node.Name(), got)
		}
		for other := range node.Neighbours() {
			if !slices.Contains(slices.Collect(other.Neighbours()), node) {
				t.Errorf("%s does not list %s", other.Name(), node.Name())
			}
		}
	}
	if len(addrs) != 25 || len(ips) != 8 || s.Truth().Nodes() != 5 {
		t.Errorf("%d addresses on %d hosts, of which %v count", len(addrs), len(ips), s.Truth())
	}
}

func TestChurnKeepsTheSizeAndFollowsItsDistribution(t *testing.T) {
	clock := clockwork.NewFakeClock()
	begin := clock.Now()
	s := must(New(Config{Graph: topology.HeavyTailed(1000, 1), Clock: clock, Scenario: Churn{Median: time.Hour, Shape: 0.5, Return: 0.3}}))
	clock.Advance(100 * time.Hour)
	var lengths []time.Duration
	early, late := 0, 0
	for place := range topology.Node(s.Len()) {
		sessions := s.Node(place).Sessions()
		last := sessions[len(sessions)-1].Node
		for i, session := range sessions {
			if session.Node.Dead() != (session.Node != last) || i > 0 && !session.From.Equal(sessions[i-1].To) {
				t.Fatalf("session %d of place %d is %v", i, place, session)
			}
			if i == 0 {
				continue
			}
			lengths = append(lengths, session.To.Sub(session.From))
			if since := session.From.Sub(begin); since < 10*time.Hour {
				early++
			} else if since > 90*time.Hour {
				late++
			}
		}
	}
	slices.Sort(lengths)
	if median := lengths[len(lengths)/2]; math.Abs(median.Hours()-1) > 0.06 || s.Linked().Nodes() != 1000 {
		t.Errorf("the median session is %v, and the size %v", median, s.Linked())
	}
	if math.Abs(float64(early)/float64(late)-1) > 0.15 {
		t.Errorf("%d arrived in the first ten hours, and %d in the last", early, late)
	}
}

func TestANodeThatLeavesDropsItsConnections(t *testing.T) {
	needAddresses(t)
	clock := clockwork.NewFakeClock()
	echo := Protocol{TCP: func(_ Node, conn net.Conn) { _, _ = io.Copy(conn, conn) }}
	s := start(t, Config{Clock: clock, Scenario: Churn{Median: time.Hour, Shape: 1}}, echo)
	echoes := func(conn net.Conn) bool {
		_, _ = conn.Write([]byte{1})
		_, err := conn.Read(make([]byte, 1))
		return err == nil
	}
	conn := dial(t, "tcp", s.Node(1))
	if !echoes(conn) {
		t.Fatal("no answer during the session")
	}
	clock.Advance(clock.Until(s.Node(1).Sessions()[0].To))
	if _, err := conn.Read(make([]byte, 1)); err == nil || !s.Node(1).Dead() {
		t.Error("the node is still there")
	}
	if next := s.Occupant(1); next.Addr() == s.Node(1).Addr() || !echoes(dial(t, "tcp", next)) {
		t.Errorf("%v did not take its place", next.Addr())
	}
}
