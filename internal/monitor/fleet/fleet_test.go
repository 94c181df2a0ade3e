package fleet

import (
	"fmt"
	"iter"
	"log/slog"
	"math"
	"net/netip"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/nats-io/nats.go"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/internal/testutil/natstest"
)

// view sees the peers with the numbers from first up to end, and more beyond its TTL.
type view struct{ first, end atomic.Uint32 }

func viewOf(first, end uint32) *view {
	v := new(view)
	v.first.Store(first)
	v.end.Store(end)
	return v
}

func (v *view) Snapshot() *engine.Snapshot {
	return &engine.Snapshot{
		Hops: make([]counters.Hop, 7), Direct: counters.Direct{Nodes: uint64(v.end.Load() - v.first.Load())},
		Links: engine.LinkCounts{Total: 2},
	}
}

func (*view) Sizes() Sizes { return nil }

func (v *view) Addrs() iter.Seq2[netip.AddrPort, uint8] {
	return func(yield func(netip.AddrPort, uint8) bool) {
		end := v.end.Load()
		for n := v.first.Load(); n < end+50; n++ {
			hop := uint8(7)
			if n >= end {
				hop = 8
			}
			if !yield(netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, byte(n >> 16), byte(n >> 8), byte(n)}), 6346), hop) {
				return
			}
		}
	}
}

// rig is a NATS server, and members that share a fake clock.
type rig struct {
	*natstest.Server
	t     *testing.T
	clock *clockwork.FakeClock
	step  time.Duration // by which await moves the clock
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	return &rig{natstest.Start(t), t, clockwork.NewFakeClock(), tickEvery}
}

func (r *rig) connect() *nats.Conn {
	conn, err := nats.Connect(r.URL, nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.ReconnectWait(10*time.Millisecond))
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(conn.Close)
	return conn
}

func (r *rig) join(name string, v *view) *Fleet {
	f, err := join(r.connect(), name, v, slog.New(slog.NewTextHandler(r.t.Output(), nil)), r.clock)
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(f.Leave)
	return f
}

// await lets time pass until f's status reads as want.
func (r *rig) await(f *Fleet, want string) {
	r.t.Helper()
	var got string
	defer func() {
		if got != want {
			r.t.Log("last status:", got)
		}
	}()
	testutil.Eventually(r.t, want, func() bool {
		r.clock.Advance(r.step)
		s := f.Status()
		got = strings.ReplaceAll(fmt.Sprint(s.Members, " ", s.Nodes, " ", s.Connected), " map[]", "") // none has sizes
		return got == want
	})
}

func TestMembersComeAndGo(t *testing.T) {
	r := newRig(t)
	shrinking := viewOf(50, 150)
	a, b, c := r.join("a", viewOf(0, 100)), r.join("b", shrinking), r.join("c", viewOf(120, 200))
	for _, f := range []*Fleet{a, b, c} {
		r.await(f, "[{a 2 100} {b 2 100} {c 2 80}] 200 true")
	}
	shrinking.end.Store(60)
	r.await(a, "[{a 2 100} {b 2 10} {c 2 80}] 180 true")
	c.conn.Close() // without a word
	r.await(a, "[{a 2 100} {b 2 10}] 100 true")
}

func TestALeavingMemberGoesAtOnce(t *testing.T) {
	r := newRig(t)
	a, b := r.join("a", viewOf(0, 100)), r.join("b", viewOf(50, 150))
	r.await(a, "[{a 2 100} {b 2 100}] 150 true")
	b.Leave()
	r.step = tickEvery / 100
	left := r.clock.Now()
	r.await(a, "[{a 2 100}] 100 true")
	if waited := r.clock.Since(left); waited >= silentAfter-publishEvery {
		t.Errorf("it went after %v of the fake clock", waited)
	}
}

func TestMembersRejoinAfterAnOutage(t *testing.T) {
	r := newRig(t)
	r.Stop()
	a := r.join("a", viewOf(0, 100))
	r.join("b", viewOf(50, 150))
	for range 2 {
		r.await(a, "[{a 2 100}] 100 false")
		r.Restart()
		r.await(a, "[{a 2 100} {b 2 100}] 150 true")
		r.Stop()
	}
}

func TestNamesakesStayApart(t *testing.T) {
	r := newRig(t)
	a := r.join("host", viewOf(0, 100))
	r.join("host", viewOf(100, 200))
	r.await(a, "[{host 2 100} {host#2 2 100}] 200 true")
}

func messageOf(id string, v *view) message {
	sketch, _ := sketchOf(v.Addrs(), 7).MarshalBinary()
	return message{Format: format, ID: id, Name: id, Snapshot: v.Snapshot().Snapshot, Sketch: sketch}
}

func TestUnionIsWithinTwoPercent(t *testing.T) {
	t.Parallel()
	// The sizes lie on both sides of where a sketch turns from sparse to dense.
	for _, union := range []uint32{10, 1000, 20_000, 60_000, 150_000, 400_000} {
		members := memberTable{}
		for i, v := range []*view{viewOf(0, union/2), viewOf(union/4, union*3/4), viewOf(union/2, union)} {
			m, sketch, err := parseMessage(messageOf(fmt.Sprint(i), v).encode())
			if err != nil {
				t.Fatal(err)
			}
			members.put(m, sketch, time.Time{})
		}
		got := members.status().Nodes
		t.Logf("%d for %d", got, union)
		if math.Abs(float64(got)/float64(union)-1) > 0.02 {
			t.Errorf("got %d, want %d", got, union)
		}
	}
}

func TestTheRosterIsBounded(t *testing.T) {
	var log strings.Builder
	f := &Fleet{members: memberTable{}, clock: clockwork.NewFakeClock(), log: slog.New(slog.NewTextHandler(&log, nil))}
	for i := range maxMembers + 10 {
		f.hear(messageOf(fmt.Sprint(i), viewOf(0, 1)).encode())
	}
	if len(f.members) != maxMembers || strings.Count(log.String(), "the fleet is full") != 1 {
		t.Errorf("%d members; log:\n%s", len(f.members), &log)
	}
}

// format1 is a message as the first release sends it. Its sketch holds 127.0.0.0:6346 to 127.0.0.2:6346.
const format1 = `{"format":1,"id":"X","name":"paris","links":2,"snapshot":{"direct":{"nodes":3}},"sketch":"AhAAAQAAAAMBO5KsAU+kFgJhtmwAAAAAAAAAAAAAAAA="}`

func TestFormat1(t *testing.T) {
	m, sketch, err := parseMessage([]byte(format1))
	if err != nil {
		t.Fatal(err)
	}
	members := memberTable{}
	members.put(m, sketch, time.Time{})
	members.put(messageOf("rome", viewOf(1, 5)), sketchOf(viewOf(1, 5).Addrs(), 7), time.Time{})
	if got, want := members.status(), (&Status{Members: []Member{{"paris", 2, 3, nil}, {"rome", 0, 4, nil}}, Nodes: 5, Disagreements: []Disagreement{}}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

var badMessages = map[string]string{
	"hello": "invalid character",
	`{"format":1,"id":"X","name":"a","sizes":{"dht":{"basis":"\u001b"}}}`: "size of dht",
	"{}":                         "lacks a format",
	`{"format":2,"sketch":[{}]}`: "format 2",
	strings.Replace(format1, "paris", `a\u001b[2J`, 1):                         "printable",
	strings.Replace(format1, `"links":2`, `"links":-1`, 1):                     "out of range",
	`{"format":1,"id":"X","name":"a"}`:                                         "too short",
	`{"format":1,"id":"X","name":"a","sketch":"Ag4AAQAAAAAAAAAAAAAAAAAAAAA="}`: "precision 14",
}

func TestBadMessagesNameTheirFault(t *testing.T) {
	for text, want := range badMessages {
		if _, _, err := parseMessage([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

// Whatever is accepted can be merged, and a fleet of one has its member's count.
func FuzzMessage(f *testing.F) {
	f.Add([]byte(format1))
	for text := range badMessages {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, sketch, err := parseMessage(data)
		if err != nil || m.Leaving {
			return
		}
		if err := newSketch().Merge(sketch); err != nil {
			t.Fatal(err)
		}
		members := memberTable{}
		members.put(m, sketch, time.Time{})
		if got := members.status().Nodes; got != m.Snapshot.Direct.Nodes {
			t.Errorf("union of %d, for one member with %d", got, m.Snapshot.Direct.Nodes)
		}
	})
}
