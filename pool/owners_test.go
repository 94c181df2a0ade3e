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
		for j := range page.owners {
			total += sum(page.owners[j].byHop[:])
			for hop, got := range page.owners[j].byHop {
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
