package census

import (
	"math/rand/v2"
	"net/netip"
	"testing"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
)

func TestFindInAnyOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	addrOf := func(n int) netip.AddrPort { return netip.AddrPortFrom(netip.IPv6Loopback(), uint16(n)) }
	var visits Visits
	added := map[int]bool{}
	for _, n := range random.Perm(200)[:120] {
		added[n] = true
		visits.Add(record.Record{Addr: node.At(addrOf(n))})
	}
	n := 0
	for range 5000 {
		n = (n + 200 + random.IntN(12) - 3) % 200
		if visit, found := visits.Find(addrOf(n)); found != added[n] || found && visit.Addr != addrOf(n) {
			t.Fatalf("for %d: %+v, %v", n, visit, found)
		}
	}
}
