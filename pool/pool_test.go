package pool

import (
	"maps"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/horizond/horizond/wire"
)

var home = netip.MustParseAddr("127.0.0.1")

func numbered(n int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, byte(n >> 16), byte(n >> 8), byte(n)}), 6346)
}

// tell has src see the peers from first up to end, at hop 2.
func tell(p *Pool, src *Source, first, end int) {
	h := p.NewHandle()
	defer h.Flush()
	for n := first; n < end; n++ {
		h.Add(src, Sighting{Addr: numbered(n), Hops: 1})
	}
}

func held(p *Pool, first, end int) (count int) {
	all := maps.Collect(p.Addrs())
	for n := first; n < end; n++ {
		if _, ok := all[numbered(n)]; ok {
			count++
		}
	}
	return count
}

func TestTheStalestLeaveAFullPool(t *testing.T) {
	for _, quota := range []int{0, 100_000} {
		p := New(2000, lifetime)
		src := p.NewSource(home, quota)
		for i := range 6 {
			tell(p, src, 500*i, 500*(i+1))
			p.Expire(time.Duration(i+1)*time.Second, nil)
		}
		if c := p.Census(); held(p, 1000, 3000) != 2000 || c.Size.Peers != 2000 || !c.Saturated || c.Refused.Full != 1000 {
			t.Errorf("quota %d: %d of the 2000 newest are held; census %+v", quota, held(p, 1000, 3000), c)
		}
		p.Expire(2*lifetime, nil)
		if p.Census().Saturated {
			t.Error("still saturated after what was lost would have expired")
		}
	}
}

func TestAFloodDisplacesOnlyItsOwnPeers(t *testing.T) {
	p := New(1000, lifetime)
	honest, flood := p.NewSource(home, 100_000), p.NewSource(home, 100_000)
	tell(p, honest, 0, 900)
	p.Expire(100*time.Second, nil)
	tell(p, flood, 0, 50_000) // naming the honest peers does not make them its own
	if held(p, 0, 900) != 900 || p.Census().Size.Peers != 1000 {
		t.Errorf("%d of 900 honest peers are left, among %d", held(p, 0, 900), p.Census().Size.Peers)
	}
}

func TestQuotaRenewsEachLifetime(t *testing.T) {
	p := New(1000, lifetime)
	src := p.NewSource(home, 100)
	tell(p, src, 0, 150)
	p.Expire(lifetime/2, nil)
	tell(p, src, 0, 150) // known peers cost nothing
	if c := p.Census(); c.Size.Peers != 100 || c.Refused.OverQuota != 100 || !c.Saturated {
		t.Fatalf("census %+v", c)
	}
	p.Expire(lifetime, nil)
	tell(p, src, 0, 150)
	if p.Census().Size.Peers != 150 {
		t.Errorf("census after renewal %+v", p.Census())
	}
}

func TestOwnAndAnonymousAddressesAreNotHandedOut(t *testing.T) {
	p := New(10, lifetime)
	src, h := p.NewSource(home, 0), p.NewHandle()
	tell(p, src, 0, 2)
	p.Exclude(numbered(0))
	tell(p, src, 0, 2)
	h.Link(src, Neighbour{Addr: numbered(5), Anonymous: true}, 0, 0)
	pong := ask(h, src, wire.UltraPing{Max: 9}, 1)[0]
	h.Flush()
	if d := p.Census().Direct; d[1].Nodes != 1 || d[2].Nodes != 1 || pong.Len() != 1 || pong.Item(0).Addr != numbered(1) || held(p, 0, 9) != 1 {
		t.Errorf("counted %v and handed out %x", d, pong)
	}
}

func TestQueriesThatTakeTurnsBothRotate(t *testing.T) {
	p := New(1000, lifetime)
	src, h := p.NewSource(home, 0), p.NewHandle()
	defer h.Flush()
	for n := range 200 {
		h.Add(src, Sighting{Addr: numbered(n), Traits: 1 << (n % 2), Known: wireFlags})
	}
	seen := map[netip.AddrPort]bool{}
	for i := range 10 {
		for _, peer := range h.AppendPeers(nil, src, Selection{Max: 20, All: 1 << (i % 2), MaxHops: 1}) {
			seen[peer.Addr] = true
		}
	}
	if len(seen) != 200 {
		t.Errorf("ten answers of 20 held %d of the 200 peers", len(seen))
	}
}

func TestAnswersRotateThroughEveryPageOfABucket(t *testing.T) {
	const peers, perAnswer = 3*pageRecords + 7, 100
	p := New(1<<20, lifetime)
	src := p.NewSource(home, 0)
	tell(p, src, 0, 2*peers)
	p.Expire(lifetime/2, nil)
	tell(p, src, peers, 2*peers)
	p.Expire(lifetime+time.Minute, nil) // which moves the later peers into the gaps

	h := p.NewHandle()
	defer h.Flush()
	told := map[netip.AddrPort]int{}
	for _, pong := range ask(h, src, wire.UltraPing{Max: perAnswer}, peers) {
		for i := range pong.Len() {
			told[pong.Item(i).Addr]++
		}
	}
	for n := peers; n < 2*peers; n++ {
		if told[numbered(n)] != perAnswer {
			t.Fatalf("peer %d was handed out %d times, want %d", n, told[numbered(n)], perAnswer)
		}
	}
}

// An attacker who knew the hash but not its secret could pick these keys.
func TestKeysChosenToCollideDoNot(t *testing.T) {
	p := New(1<<20, lifetime)
	src, h := p.NewSource(home, 0), p.NewHandle()
	for n, chosen := 0, 0; chosen < 700; n++ {
		if homeGroup(xxhash8(uint64(p.keyOf(numbered(n))))) == 0 {
			h.Add(src, Sighting{Addr: numbered(n)})
			chosen++
		}
	}
	h.Flush()
	homes := map[uint64]bool{}
	for addr := range p.Addrs() {
		homes[uint64(homeGroup(p.hash(p.keyOf(addr))))] = true
	}
	if len(homes) < segmentGroups*3/4 {
		t.Errorf("700 keys share %d groups", len(homes))
	}
}

func TestHashIsXXH64(t *testing.T) {
	for v := uint64(1); v < 1<<62; v *= 3 {
		if got, want := xxhash8(v), xxhash.Sum64(le.AppendUint64(nil, v)); got != want {
			t.Fatalf("xxhash8(%d) = %x, want %x", v, got, want)
		}
	}
}

func TestMemoryGoesBackWhenPeersExpire(t *testing.T) {
	p := New(1<<20, lifetime)
	tell(p, p.NewSource(home, 0), 0, 500_000)
	full := p.segments.Bytes()
	p.Expire(2*lifetime, nil)
	if left := p.segments.Bytes() + p.pages.Bytes(); full < 16<<20 || left > 10<<20 {
		t.Errorf("the index took %d bytes, and %d are still held", full, left)
	}
}

func TestDetails(t *testing.T) {
	p := New(10, lifetime)
	defer p.Close()
	tell(p, p.NewSource(home, 0), 1, 2)
	p.SetAgent(numbered(1), "gtk-gnutella/1.2.3")
	p.SetLibrary(numbered(1), 7, 900)
	if got, want := p.Page(netip.AddrPort{}, 5)[0].Details, (Details{"gtk-gnutella/1.2.3", 7, 900}); got != want {
		t.Errorf("details are %+v, want %+v", got, want)
	}
}

func TestConcurrentUse(t *testing.T) {
	p := New(1<<20, lifetime)
	var users sync.WaitGroup
	for i := range 3 {
		users.Go(func() {
			src, h := p.NewSource(home, 0), p.NewHandle()
			for n := range 5000 {
				h.Add(src, Sighting{Addr: numbered(n), Traits: Traits(i), Known: wireFlags})
				if n%50 == 0 && ask(h, src, wire.UltraPing{Max: 1}, 1)[0].Len() != 1 {
					t.Error("a query did not see what was added before it")
				}
			}
			h.Flush()
		})
	}
	for now := time.Second; now < lifetime; now += time.Second {
		p.Expire(now, nil)
		p.Page(netip.AddrPort{}, 1)
	}
	users.Wait()
	if p.Census().Size.Peers != 5000 {
		t.Errorf("census %+v", p.Census().Size)
	}
}
