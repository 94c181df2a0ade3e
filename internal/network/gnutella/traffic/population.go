package traffic

import (
	"encoding/binary"
	"math/bits"
	"math/rand/v2"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/wire"
)

var le = binary.LittleEndian

// Population is a numbered set of invented peers. Their addresses lie in the
// target's own scope, or it would not believe them, and in a block where a
// server that dials them troubles nobody.
type Population struct {
	Size  uint64
	block uint64 // the first two bytes of a /15, little-endian
}

// NewPopulation returns peers for a server whose address has the scope target.
func NewPopulation(size int, target scope.Scope) Population {
	blocks := map[scope.Scope]uint64{scope.Loopback: 127 | 200<<8, scope.Private: 10 | 200<<8, scope.Public: 198 | 18<<8}
	return Population{uint64(size), blocks[target]}
}

// ip returns the address of peer n, as a little-endian load reads it.
func (p Population) ip(n uint64) uint64 { return p.block | (n&1)<<8 | (n>>1&0xffff)<<16 }

func port(n uint64) uint64 { return 1024 + n>>17 }

// distance is fixed for each peer: were it random, all would soon count at hop 1.
func distance(n uint64) uint64 { return n % farthestHop }

// pick turns a random number into a peer, and leaves its low bits for other uses.
func (p Population) pick(random uint64) uint64 {
	n, _ := bits.Mul64(random, p.Size)
	return n
}

// PutItem writes peer n as an Ultra Pong item, detour hops beyond its distance.
func (p Population) PutItem(item []byte, n, detour, flags uint64) {
	le.PutUint64(item, p.ip(n)|port(n)<<32|(distance(n)+detour)<<48|flags<<56)
}

// PutRandomItems puts random peers, with random flags, into the [UltraItems] items of one BEAR/8.
func (p Population) PutRandomItems(items []byte, random *rand.PCG) {
	for i := range UltraItems {
		r := random.Uint64()
		p.PutItem(items[i*wire.UltraItemSize:], p.pick(r), r>>4&3, r&15)
	}
}

// BlankPong is 61 bytes, with the extensions that LimeWire sends: daily uptime,
// vendor code, and an ultrapeer's version and free slots.
var BlankPong = wire.AppendPong(nil, wire.NewGUID(), 0, 0, wire.Pong{GGEP: wire.AppendGGEP(nil,
	wire.GGEPField{ID: "DU", Data: []byte{0x80, 0x51, 0x01}},
	wire.GGEPField{ID: "VC", Data: []byte("LIME\x55")},
	wire.GGEPField{ID: "UP", Data: []byte{1, 0, 0}},
)})

// PutPong makes a copy of [BlankPong] tell of peer n, detour hops beyond its
// distance. What a peer shares and its free slots never change.
func (p Population) PutPong(pong []byte, n, detour uint64) {
	const ttlAt, hopsAt = 17, 18
	pong = pong[:len(BlankPong)]
	hops := min(max(distance(n)+detour, 1), farthestHop-1) // 0 would be the sender itself
	pong[ttlAt], pong[hopsAt] = byte(farthestHop-hops), byte(hops)
	files := n % 4 * (1 + n%251) // a quarter share nothing
	le.PutUint64(pong[wire.HeaderSize:], port(n)|p.ip(n)<<16)
	le.PutUint64(pong[wire.HeaderSize+6:], files|files*4096<<32)
	le.PutUint16(pong[len(pong)-2:], uint16(n>>2&1|n>>3&1<<8))
}

// PutRandomPong is [Population.PutPong] for the peer and the detour that a random number picks.
func (p Population) PutRandomPong(pong []byte, random uint64) {
	p.PutPong(pong, p.pick(random), random&3)
}
