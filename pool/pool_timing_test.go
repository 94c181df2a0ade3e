package pool

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/horizond/horizond/wire"
)

// filled returns a pool with peers of every usual hop and flag.
func filled(peers int) (*Pool, *Source) {
	p := New(peers, time.Hour)
	src, h := p.NewSource(netip.IPv6Loopback(), 0), p.NewHandle()
	for n := range peers {
		h.Add(src, Sighting{Addr: numbered(n), Hops: uint8(n % 7), Traits: Traits(n % 16), Known: wireFlags})
	}
	h.Flush()
	return p, src
}

func BenchmarkAddUltraPong(b *testing.B) {
	const items = 20
	for _, peers := range []int{1000, 1_000_000} {
		b.Run(fmt.Sprint(peers), func(b *testing.B) {
			p, src := filled(peers)
			h, random := p.NewHandle(), rand.NewPCG(1, 1)
			pong := make(wire.UltraPong, items*recordSize)
			for b.Loop() {
				for i := range items {
					r := random.Uint64()
					n := r >> 32 * uint64(peers) >> 32
					le.PutUint64(pong[i*recordSize:], 127|n>>16<<8|n>>8&255<<16|n&255<<24|6346<<32|(n%7+r&3)<<48|r>>2&15<<56)
				}
				h.AddUltraPong(src, pong)
			}
		})
	}
}
