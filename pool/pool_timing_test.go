package pool

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/horizond/horizond/wire"
)

func numbered(n int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, byte(n >> 16), byte(n >> 8), byte(n)}), 6346)
}

// filled returns a pool with peers of every usual hop and flag, 20 of which also have flag 0x10.
func filled(peers int) (*Pool, *Source) {
	p := New(peers, time.Hour)
	src, h := p.NewSource(netip.IPv6Loopback(), 0), p.NewHandle()
	for n := range peers {
		flags := Traits(n % 16)
		if n < 20 {
			flags = 0x10
		}
		h.Add(src, Sighting{Addr: numbered(n), Hops: uint8(n % 7), Traits: flags, Known: wireFlags})
	}
	h.Flush()
	return p, src
}

func BenchmarkAppendMatches(b *testing.B) {
	random := make([]wire.UltraPing, 1<<14)
	for i := range random {
		random[i] = wire.UltraPing{Max: 20, MinHops: uint8(rand.N(8)), Any: wire.Flags(rand.N(16)), All: wire.Flags(rand.N(16))}
	}
	for _, peers := range []int{1000, 1_000_000} {
		p, src := filled(peers)
		for name, pings := range map[string][]wire.UltraPing{"random": random, "only20": {{Max: 20, All: 0x10}}} {
			b.Run(fmt.Sprintf("%s/%d", name, peers), func(b *testing.B) {
				h := p.NewHandle()
				defer h.Flush()
				var dst []byte
				for i := 0; b.Loop(); i++ {
					dst = h.AppendMatches(dst[:0], src, pings[i&(len(pings)-1)])
				}
			})
		}
	}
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
