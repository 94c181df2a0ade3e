package counters_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/wire"
)

type modelLink struct {
	report counters.Report
	rows   []wire.HorizonRow // nil without a report
	at     time.Duration
}

type triple [3]uint64

func (t triple) counts() counters.Counts {
	return counters.Counts{Sharing: t[0], BearShare: t[1], Authenticated: t[2]}
}

// naive works the figures out from nothing.
func naive(links []modelLink, direct *counters.DirectByHop, ttl int) counters.Snapshot {
	perHop := make([]triple, ttl)
	var reported, largest, seen, horizon triple
	for _, l := range links {
		var total triple
		rows := l.rows[:min(len(l.rows), ttl)]
		for _, r := range rows {
			total = triple{total[0] + uint64(r.Sharing), total[1] + uint64(r.BearShare), total[2] + uint64(r.Authenticated)}
		}
		if max(total[0], total[1], total[2]) > 100_000_000 {
			continue
		}
		for hop, r := range rows {
			for field, n := range []uint32{r.Sharing, r.BearShare, r.Authenticated} {
				perHop[hop][field] += uint64(n)
				reported[field] += uint64(n)
				largest[field] = max(largest[field], total[field])
			}
		}
	}
	var want counters.Snapshot
	for hop, d := range direct[1 : ttl+1] {
		want.Hops = append(want.Hops, counters.Hop{Hop: hop + 1, Direct: d, Reported: perHop[hop].counts()})
		want.Direct.Nodes += d.Nodes
		seen = triple{seen[0] + d.Sharing, seen[1] + d.BearShare, seen[2] + d.Authenticated}
	}
	for field := range seen {
		largest[field], horizon[field] = max(largest[field], seen[field]), max(reported[field], seen[field])
	}
	want.Direct.Counts, want.Reported, want.AtLeast, want.Horizon = seen.counts(), reported.counts(), largest.counts(), horizon.counts()
	return want
}

func TestCountersFollowTheModel(t *testing.T) {
	const shards = 3
	for ttl := 1; ttl <= counters.MaxHop; ttl++ {
		random := rand.New(rand.NewPCG(uint64(ttl), 0))
		number := func() uint32 { return random.Uint32() >> []int{0, 7, 9, 22, 22, 22, 22, 22}[random.IntN(8)] }
		c, links := counters.New(shards, ttl), make([]modelLink, 12)
		var direct counters.DirectByHop
		for now := range time.Duration(400) {
			i := random.IntN(len(links))
			switch l, shard := &links[i], c.Shard(i%shards); random.IntN(8) {
			case 0:
				shard.Withdraw(&l.report)
				l.rows = nil
			case 1:
				shard.Expire(now - 20)
				for j := i % shards; j < len(links); j += shards {
					if links[j].at < now-20 {
						links[j].rows = nil
					}
				}
			case 2:
				direct[random.IntN(len(direct))] = counters.Direct{Nodes: uint64(number()), Counts: triple{uint64(number()), 5, 0}.counts()}
			default:
				l.rows, l.at = make([]wire.HorizonRow, random.IntN(17)>>random.IntN(3)), now
				for row := range l.rows {
					l.rows[row] = wire.HorizonRow{Sharing: number(), BearShare: number() >> 6, Authenticated: number() >> 20}
				}
				shard.Replace(&l.report, wire.NewHorizonPong(l.rows), now)
			}
			if got, want := c.Snapshot(&direct), naive(links, &direct, ttl); !reflect.DeepEqual(got, want) {
				t.Fatalf("ttl %d, step %d:\n got %+v\nwant %+v", ttl, now, got, want)
			}
		}
	}
}

func TestDirectCountsSaturateOnTheWire(t *testing.T) {
	var direct counters.DirectByHop
	direct[1].Counts = counters.Counts{Sharing: 1 << 32, BearShare: 258, Authenticated: 1}
	got := wire.AppendHorizonPong(nil, wire.GUID{}, direct.HorizonPong(), 2)
	if want := testutil.Hex("02 00000000 00000000 00000000 ffffffff 02010000 01000000"); !bytes.HasSuffix(got, want) {
		t.Errorf("got %x, want it to end in %x", got, want)
	}
}

func Example() {
	c := counters.New(1, 7)
	var first, second counters.Report // one for each link
	c.Shard(0).Replace(&first, wire.NewHorizonPong([]wire.HorizonRow{{Sharing: 1}, {Sharing: 40}}), 0)
	c.Shard(0).Replace(&second, wire.NewHorizonPong([]wire.HorizonRow{{Sharing: 1}, {Sharing: 25}}), 0)

	// The two links may see the same peers, so the truth lies in a range.
	snap := c.Snapshot(new(counters.DirectByHop))
	fmt.Println("from", snap.AtLeast.Sharing, "to", snap.Horizon.Sharing, "sharing nodes")
	// Output: from 41 to 67 sharing nodes
}

func TestASnapshotWithoutDirectCounts(t *testing.T) {
	c := counters.New(1, 7)
	c.Shard(0).Replace(new(counters.Report), wire.NewHorizonPong([]wire.HorizonRow{{Sharing: 5}}), 0)
	if s := c.Snapshot(nil); s.Direct != (counters.Direct{}) || s.Horizon != (counters.Counts{Sharing: 5}) || len(s.Hops) != 7 {
		t.Errorf("%+v", s)
	}
	if s := counters.New(1, -1).Snapshot(nil); len(s.Hops) != 0 {
		t.Errorf("with a negative TTL: %+v", s)
	}
}
