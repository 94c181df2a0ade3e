package loadgen

import (
	"math/bits"
	"math/rand/v2"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/wire"
)

// population is a numbered set of invented peers. Their addresses lie in the
// target's own scope, or it would not believe them, and in a block where a
// server that dials them troubles nobody.
type population struct {
	size  uint64
	block uint64 // the first two bytes of a /15, little-endian
}

func newPopulation(size int, target scope.Scope) population {
	blocks := map[scope.Scope]uint64{scope.Loopback: 127 | 200<<8, scope.Private: 10 | 200<<8, scope.Public: 198 | 18<<8}
	return population{uint64(size), blocks[target]}
}

// ip returns the address of peer n, as a little-endian load reads it.
func (p population) ip(n uint64) uint64 { return p.block | (n&1)<<8 | (n>>1&0xffff)<<16 }

func port(n uint64) uint64 { return 1024 + n>>17 }

// distance is fixed for each peer: were it random, all would soon count at hop 1.
func distance(n uint64) uint64 { return n % farthestHop }

// pick turns a random number into a peer, and leaves its low bits for other uses.
func (p population) pick(random uint64) uint64 {
	n, _ := bits.Mul64(random, p.size)
	return n
}

// putItem writes peer n as an Ultra Pong item, detour hops beyond its distance.
func (p population) putItem(item []byte, n, detour, flags uint64) {
	le.PutUint64(item, p.ip(n)|port(n)<<32|(distance(n)+detour)<<48|flags<<56)
}

// shuffle puts random peers, with random flags, into the items of one BEAR/8.
func (p population) shuffle(items []byte, random *rand.PCG) {
	for i := range ultraItems {
		r := random.Uint64()
		p.putItem(items[i*wire.UltraItemSize:], p.pick(r), r>>4&3, r&15)
	}
}

// blankPong is 61 bytes, with the extensions that LimeWire sends: daily uptime,
// vendor code, and an ultrapeer's version and free slots.
var blankPong = wire.AppendPong(nil, wire.NewGUID(), 0, 0, wire.Pong{GGEP: wire.AppendGGEP(nil,
	wire.GGEPField{ID: "DU", Data: []byte{0x80, 0x51, 0x01}},
	wire.GGEPField{ID: "VC", Data: []byte("LIME\x55")},
	wire.GGEPField{ID: "UP", Data: []byte{1, 0, 0}},
)})

// putPong makes a copy of blankPong tell of peer n, detour hops beyond its
// distance. What a peer shares and its free slots never change.
func (p population) putPong(pong []byte, n, detour uint64) {
	const ttlAt, hopsAt = 17, 18
	pong = pong[:len(blankPong)]
	hops := min(max(distance(n)+detour, 1), farthestHop-1) // 0 would be the sender itself
	pong[ttlAt], pong[hopsAt] = byte(farthestHop-hops), byte(hops)
	files := n % 4 * (1 + n%251) // a quarter share nothing
	le.PutUint64(pong[wire.HeaderSize:], port(n)|p.ip(n)<<16)
	le.PutUint64(pong[wire.HeaderSize+6:], files|files*4096<<32)
	le.PutUint16(pong[len(pong)-2:], uint16(n>>2&1|n>>3&1<<8))
}
