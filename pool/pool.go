// Package pool is the peer cache: it counts distinct peers by hop, exactly, and
// answers flag-masked queries at a cost that depends on the size of the answer only.
//
// A peer lives in two places of one shard (shard.go). Its slot in the index
// (index.go, slot.go) says when it was last seen at each hop. Its record, in the
// bucket for its scope, hop and flags (buckets.go), is the 11 bytes that an Ultra
// Pong sends. A query copies runs of records (query.go). Sightings are queued
// (ingest.go), and applied a batch at a time so that their cache misses overlap
// (apply.go). Sweeping (expire.go) holds a lock for one small segment at a time.
package pool

import (
	"math/rand/v2"
	"net/netip"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/VictoriaMetrics/fastcache"
	"golang.org/x/sys/cpu"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/pool/internal/offheap"
)

const maxHop = counters.MaxHop

// Pool is a peer cache. It is safe for concurrent use.
//
// No method of a Pool or a [Handle] returns with a lock held, runs the caller's
// code under one, or returns memory that the pool may change or unmap.
type Pool struct {
	maxPeers     int
	tickSize     time.Duration
	details      *fastcache.Cache
	seed         uint64
	segments     *offheap.Slab[segment]
	pages        *offheap.Slab[page]
	shards       atomic.Pointer[shardSet]
	wantedShards int

	_                   cpu.CacheLinePad // the rest is written to
	peers               atomic.Int64
	invalid, outOfScope atomic.Uint64
	quotas              quotas
	owners              ownerNumbers
}

// New returns a pool of at most maxPeers peers, whose sightings last for
// lifetime. Time moves only by [Pool.Expire].
func New(maxPeers int, lifetime time.Duration) *Pool {
	p := &Pool{
		maxPeers:     maxPeers,
		tickSize:     max(lifetime/lifetimeTicks, 1),
		details:      fastcache.New(detailsSize),
		seed:         rand.Uint64(),
		segments:     offheap.NewSlab[segment](),
		pages:        offheap.NewSlab[page](),
		wantedShards: shardsFor(runtime.GOMAXPROCS(0), maxPeers),
		quotas:       quotas{byHost: map[netip.Prefix]*quotaUsage{}},
	}
	p.shards.Store(&shardSet{p.newShard(0)})
	return p
}

// Close releases the peers' details, which the collector cannot do.
func (p *Pool) Close() { p.details.Reset() }

// Exclude marks addr as this node's own, which is never counted or handed out.
func (p *Pool) Exclude(addr netip.AddrPort) {
	k := p.keyOf(addr)
	hash := p.hash(k)
	sh := p.lockShardOf(hash)
	defer sh.unlock()
	if s := sh.index.find(k, hash); s != nil {
		if s.live == 0 {
			return
		}
		was := s.hop()
		s.live = 0
		sh.recount(s, was, 0)
	}
	sh.index.insert(k, hash)
}
