package pool

import (
	"testing"
	"time"
)

// checkOwners holds the running counts against a walk over all slots.
func checkOwners(t *testing.T, p *Pool) {
	t.Helper()
	for _, sh := range *p.shards.Load() {
		checkShardOwners(t, sh)
	}
}

func checkShardOwners(t *testing.T, sh *shard) {
	t.Helper()
	type ownerAtHop struct{ owner, hop int }
	want, seen := map[ownerAtHop]uint32{}, map[*segment]bool{}
	for _, g := range sh.index.dir {
		for i := range g.slots {
			if s := &g.slots[i]; !seen[g] && s.word != 0 && s.owner != 0 {
				want[ownerAtHop{int(s.owner), int(s.hop())}]++
			}
		}
		seen[g] = true
	}
	for i, page := range &sh.owners {
		if page == nil {
			continue
		}
		var total uint64
		for j := range page.byHop {
			total += sum(page.byHop[j][:])
			for hop, got := range page.byHop[j] {
				if at := (ownerAtHop{i*ownersPerPage + j, hop}); got != want[at] {
					t.Fatalf("%+v has the count %d, and %d peers", at, got, want[at])
				}
			}
		}
		if total != page.total {
			t.Fatalf("page %d has the total %d, and %d peers", i, page.total, total)
		}
	}
}

func TestMajorityCountsOnlyWithinTheHop(t *testing.T) {
	p := New(1000, lifetime)
	near, far := p.NewSource(numbered(1).Addr(), 0), p.NewSource(numbered(2).Addr(), 500)
	tell(p, near, 0, 10)
	h := p.NewHandle()
	for n := 100; n < 200; n++ {
		h.Add(far, Sighting{Addr: numbered(n), Hops: 8})
	}
	h.Flush()
	if ip, peers := p.Majority(7); ip != near.remote || peers != 10 {
		t.Errorf("within 7 hops: %v with %d", ip, peers)
	}
	if ip, peers := p.Majority(99); ip != far.remote || peers != 100 {
		t.Errorf("within all: %v with %d", ip, peers)
	}
	tell(p, far, 1000, 1400)
	p.Exclude(numbered(100))
	checkOwners(t, p)
	p.Expire(lifetime+2*time.Second, nil)
	if _, peers := p.Majority(15); peers != 0 {
		t.Errorf("%d peers after they expired", peers)
	}
}

// Sources come and go, and there are far more of them than numbers.
func TestALateSourceOwnsNoPeerOfAnEarlyOne(t *testing.T) {
	p := New(100, lifetime)
	early := p.NewSource(numbered(1).Addr(), 1000)
	tell(p, early, 0, 100)
	p.Expire(time.Second, nil)
	h := p.NewHandle()
	for n := range 2 * maxOwner {
		late := p.NewSource(numbered(2).Addr(), 1000)
		if n%maxOwner < maxOwner-3 {
			continue
		}
		h.Add(late, Sighting{Addr: numbered(1000 + n), Hops: 1})
		offered := h.AppendPeers(nil, late, Selection{Max: 100, MaxHops: 7, SkipOwn: true})
		if kept := held(p, 0, 100); kept != 100 || len(offered) != 100 {
			t.Fatalf("source %d left %d of the early one's 100 peers, and is told of %d", n, kept, len(offered))
		}
	}
}

func TestOwnerNumbersRunOutAndComeBack(t *testing.T) {
	const sources = maxOwner + 10
	p := New(1<<20, lifetime)
	h := p.NewHandle()
	for n := range sources {
		h.Add(p.NewSource(home, 0), Sighting{Addr: numbered(n), Hops: 1})
	}
	h.Flush()
	p.Expire(lifetime/2, nil)
	liar := p.NewSource(numbered(7).Addr(), 0)
	tell(p, liar, sources, sources+100)
	if liar.number() != noOwner || p.Census().Size.Peers != sources+100 {
		t.Fatalf("with no number left, a source has %d, and the census is %+v", liar.number(), p.Census())
	}
	checkOwners(t, p)

	p.Expire(lifetime+2*time.Second, nil)
	p.Expire(lifetime+4*time.Second, nil)
	tell(p, liar, 0, 101)
	if ip, peers := p.Majority(7); ip != liar.remote || peers != 101 {
		t.Errorf("after the others' peers expired, the majority is %v with %d", ip, peers)
	}
	checkOwners(t, p)
}
