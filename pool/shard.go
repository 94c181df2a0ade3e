package pool

import (
	"math"
	"math/bits"
	"net/netip"
	"sync"

	"golang.org/x/sys/cpu"
)

const (
	maxShardBits = 4
	// A pool stays one shard until it has spreadAbove peers. Until then its buckets
	// are so short that dividing them would slow every query.
	spreadAbove = 8192
	// A pool that can hold fewer than this is never spread, so that the search for
	// its stalest peer covers most of it.
	minSpreadCapacity = 1 << 17
)

// shard holds the peers in one range of hashes.
//
// Whoever locks more than one shard locks all, in order.
// The locks of the quotas, the owner numbers, the slabs and fastcache come after a shard's.
type shard struct {
	_  cpu.CacheLinePad // readers write to the lock
	mu sync.RWMutex     // guards the rest
	_  cpu.CacheLinePad

	pool       *Pool
	now        tick
	index      index
	ipv6       map[key]netip.AddrPort
	moreStamps map[key]stamps
	// shortUntil is when the last peer lost to a limit would have expired.
	shortUntil tick
	refused    Refused
	lookups    [4]lookups // one for each stage of applyTo
	moves      []move
	owners     ownerCounts
	counts     [1 << traitBits][maxHop + 1]uint32 // peers by traits and hop; hop self is never read
	buckets    buckets
}

func (p *Pool) newShard(now tick) *shard {
	sh := new(shard)
	sh.pool, sh.now, sh.ipv6, sh.moreStamps = p, now, map[key]netip.AddrPort{}, map[key]stamps{}
	sh.index.init(p)
	sh.buckets.pages = p.pages
	return sh
}

// unlock releases the write lock, after closing the buckets' holes, which no reader expects.
func (sh *shard) unlock() {
	sh.closeHoles()
	sh.mu.Unlock()
}

// shardSet divides the range of hashes evenly between its shards, whose number is a power of two.
type shardSet []*shard

func (set shardSet) number(hash uint64) int { return int(hash >> 32 * uint64(len(set)) >> 32) }

func (set shardSet) of(hash uint64) *shard { return set[set.number(hash)] }

// lastHash returns the end of the range of hashes of the shard that holds hash.
func (set shardSet) lastHash(hash uint64) uint64 {
	return hash | math.MaxUint64>>bits.TrailingZeros(uint(len(set)))
}

// shardsFor returns enough shards that writers on so many processors seldom meet.
func shardsFor(processors, maxPeers int) int {
	if processors == 1 || maxPeers < minSpreadCapacity {
		return 1
	}
	return 1 << min(bits.Len(uint(2*processors-1)), maxShardBits)
}

// lockShardOf returns the shard of hash, which the caller must unlock.
func (p *Pool) lockShardOf(hash uint64) *shard {
	for {
		sh := p.shards.Load().of(hash)
		sh.mu.Lock()
		if p.shards.Load().of(hash) == sh { // or else the pool was spread meanwhile
			return sh
		}
		sh.mu.Unlock()
	}
}

// readAll returns the shards, which the caller must release.
func (p *Pool) readAll() shardSet {
	first := (*p.shards.Load())[0]
	first.mu.RLock() // while it is held, the set cannot change
	set := *p.shards.Load()
	for _, sh := range set[1:] {
		sh.mu.RLock()
	}
	return set
}

func (set shardSet) release() {
	for _, sh := range set {
		sh.mu.RUnlock()
	}
}

// spread creates the other shards, and moves their peers out of the first, which must be locked.
func (p *Pool) spread(first *shard) {
	set := shardSet{first}
	for len(set) < p.wantedShards {
		sh := p.newShard(first.now)
		sh.shortUntil = first.shortUntil
		set = append(set, sh)
	}
	for hash, more := set.lastHash(0)+1, true; more; more = hash != 0 {
		g := first.index.segmentOf(hash)
		for i := range g.slots {
			if s := &g.slots[i]; s.word != 0 && set.of(p.hash(s.key())) != first {
				first.handOver(s, set.of(p.hash(s.key())))
			}
		}
		hash = g.lastHash(hash) + 1
	}
	p.shards.Store(&set)
}

// handOver moves the peer of s to another shard.
func (sh *shard) handOver(s *slot, to *shard) {
	k := s.key()
	moved := to.index.insert(k, sh.pool.hash(k))
	moved.stamps, moved.library, moved.live = s.stamps, s.library, s.live
	to.change(moved, self, s.traits())
	to.owners.add(moved, s.owner)
	if addr, found := sh.ipv6[k]; found {
		to.ipv6[k] = addr
	}
	if more, found := sh.moreStamps[k]; found {
		to.moreStamps[k] = more
	}
	was := s.hop()
	s.live = 0
	sh.remove(s, was)
}
