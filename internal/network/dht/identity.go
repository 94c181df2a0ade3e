package dht

import (
	"context"
	"hash/maphash"
	"slices"
	"sync"

	"github.com/horizond/horizond/internal/netutil/scope"
)

// maxWitnesses is how many of a node's neighbours are asked about its ID.
const maxWitnesses = 3

// firstNames remembers the ID under which each address was first named. It holds hashes, since there are millions.
type firstNames struct {
	seed maphash.Seed

	mu  sync.Mutex
	ids map[uint64]uint32
}

func newFirstNames() *firstNames {
	return &firstNames{seed: maphash.MakeSeed(), ids: map[uint64]uint32{}}
}

func (f *firstNames) hash(c contact) (addr uint64, id uint32) {
	ip := c.addr.Addr().As16()
	return maphash.Bytes(f.seed, ip[:]) + uint64(c.addr.Port()), be.Uint32(c.id[:]) ^ be.Uint32(c.id[idSize-4:])
}

func (f *firstNames) add(named []contact) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, c := range named {
		addr, id := f.hash(c)
		if _, known := f.ids[addr]; !known {
			f.ids[addr] = id
		}
	}
}

// contradicts reports whether c's address was first named under another ID.
func (f *firstNames) contradicts(c contact) bool {
	addr, id := f.hash(c)
	f.mu.Lock()
	defer f.mu.Unlock()
	named, known := f.ids[addr]
	return known && named != id
}

// isKnownAs reports whether one of a node's neighbours lists it under the ID that it claims. That tells a node that
// took a new ID when it restarted from one that makes its IDs up. It sends at most budget queries.
func (s *session) isKnownAs(ctx context.Context, claim contact, neighbours reply, budget int) (known bool, queries int) {
	for witness := range neighbours.named() {
		if known || queries >= min(budget, maxWitnesses) {
			break
		}
		if witness.addr != claim.addr && scope.OfPeer(claim.addr).Shares(scope.OfPeer(witness.addr)) && s.cfg.MayDial(witness.addr) {
			r, _ := s.exchange(ctx, witness.addr, 1, newQuery(s.self, witness.addr, &claim.id))
			known, queries = slices.Contains(slices.Collect(r.named()), claim), queries+1
		}
	}
	return known, queries
}
