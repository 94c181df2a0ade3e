package sim

import (
	"errors"
	"io"
	"math"
	"net"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/internal/sim/topology"
)

var greeter = Protocol{TCP: func(_ Node, conn net.Conn) {
	_, _ = io.WriteString(conn, "!")
	ignore(conn)
}}

func wantSilence(t *testing.T, conn net.Conn) {
	t.Helper()
	_ = conn.SetDeadline(time.Now().Add(50 * time.Millisecond))
	if _, err := conn.Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("got %v, want silence", err)
	}
}

func TestSilentNodesSayNothingAndDoNotCount(t *testing.T) {
	s := start(t, Config{Silent: 1}, greeter)
	must(dial(t, "tcp", s.Node(0)).Read(make([]byte, 1)))
	wantSilence(t, dial(t, "tcp", s.Node(1)))
	if got := s.Truth().Nodes(); got != 1 {
		t.Errorf("the truth is %d", got)
	}
}

func TestAContactOverTheCapacityIsLost(t *testing.T) {
	s := start(t, Config{Capacity: 2}, greeter)
	for range 2 {
		must(dial(t, "tcp", s.Node(0)).Read(make([]byte, 1)))
	}
	wantSilence(t, dial(t, "tcp", s.Node(1)))
}

func TestNothingAnswersDuringAnOutage(t *testing.T) {
	clock := clockwork.NewFakeClock()
	s := start(t, Config{Outage: Outage{After: time.Second, For: time.Minute}, Clock: clock}, greeter)
	must(dial(t, "tcp", s.Node(0)).Read(make([]byte, 1)))
	clock.Advance(time.Second)
	wantSilence(t, dial(t, "tcp", s.Node(0)))
	clock.Advance(time.Minute)
	must(dial(t, "tcp", s.Node(0)).Read(make([]byte, 1)))
}

func TestLatencyIsLognormal(t *testing.T) {
	s := must(New(Config{Nodes: 10_000, Latency: time.Second, LatencySpread: 0.7}))
	var seconds []float64
	for id := range topology.Node(s.Len()) {
		seconds = append(seconds, s.Node(id).Latency().Seconds())
	}
	slices.Sort(seconds)
	if median, oneSigma := seconds[5000], seconds[8413]; math.Abs(median-1) > 0.03 || math.Abs(math.Log(oneSigma)-0.7) > 0.04 {
		t.Errorf("the median is %.2f s, and one sigma above it %.2f s", median, oneSigma)
	}
}
