// Package pool is the peer cache: it counts distinct peers by hop, exactly, and
// answers flag-masked queries at a cost that follows the answer, not the cache.
//
// A peer lives in two places. Its slot in the index (index.go, slot.go) says
// when it was last seen at each hop. Its record, in the bucket for its scope,
// hop and flags (buckets.go), is the 11 bytes that an Ultra Pong sends. A query
// copies runs of records (query.go). Sightings are queued, and applied a batch
// at a time so that their cache misses overlap (ingest.go). Sweeping (expire.go)
// holds the lock for one small segment of the index at a time.
package pool

import (
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/VictoriaMetrics/fastcache"
	"golang.org/x/sys/cpu"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/wire"
)

const maxHop = counters.MaxHop

// Pool is a peer cache. It is safe for concurrent use, but a goroutine whose
// [Handle] is between a query and [Handle.Flush] must use only that handle.
type Pool struct {
	maxPeers int
	tickSize time.Duration
	details  *fastcache.Cache
	sources  atomic.Uint32

	_  cpu.CacheLinePad // readers write to the lock
	mu sync.RWMutex     // guards the rest
	_  cpu.CacheLinePad

	index     index
	buckets   buckets
	moves     [chunkSize]move
	moved     int
	ipv6      map[key]netip.AddrPort
	counts    [maxHop + 1][1 << traitBits]uint32 // row self is never read
	owners    ownerCounts
	hostUsage map[netip.Prefix]*quotaUsage // of the quotas that have not been renewed
	peers     int
	now       tick
	// shortUntil is when the last peer lost to a limit would have expired.
	shortUntil tick
	refused    Refused
}

// New returns a pool of at most maxPeers peers, whose sightings last for
// lifetime. Time moves only by [Pool.Expire].
func New(maxPeers int, lifetime time.Duration) *Pool {
	p := &Pool{
		maxPeers:  maxPeers,
		tickSize:  max(lifetime/lifetimeTicks, 1),
		details:   fastcache.New(detailsSize),
		hostUsage: map[netip.Prefix]*quotaUsage{},
		ipv6:      map[key]netip.AddrPort{},
	}
	p.index.init()
	p.buckets.init()
	return p
}

// Close releases the peers' details, which the collector cannot do.
func (p *Pool) Close() { p.details.Reset() }

// Exclude marks addr as this node's own, which is never counted or handed out.
func (p *Pool) Exclude(addr netip.AddrPort) {
	k := p.keyOf(addr)
	p.mu.Lock()
	defer p.mu.Unlock()
	hash := p.index.hash(k)
	s := p.index.find(k, hash)
	if s == nil {
		s = p.index.insert(k, hash)
	} else if s.hop != self {
		p.owners.remove(s)
		p.change(s, self, 0)
		p.peers--
	}
	*s = slot{word: uint64(k)}
}

// Refused counts the sightings that were not kept, since the start.
type Refused struct {
	Invalid    uint64 // an unusable address, or beyond hop 15
	OutOfScope uint64
	OverQuota  uint64
	Full       uint64 // did not fit, or evicted another
}

// Census is the state of a pool at one moment.
type Census struct {
	Direct  counters.DirectByHop
	Size    Size
	Refused Refused
	// Saturated is true while Direct lacks a peer because of a limit.
	Saturated bool
}

// Size counts the cached peers at all hops, and those with each flag.
type Size struct {
	Peers, FreePeerSlot, FreeLeafSlot, BearShare, Ultrapeer uint64
}

// Census counts the peers. Its cost does not depend on their number.
func (p *Pool) Census() Census {
	p.mu.RLock()
	defer p.mu.RUnlock()
	c := Census{Refused: p.refused, Saturated: p.now < p.shortUntil}
	for hop := 1; hop <= maxHop; hop++ {
		for traits, n := range &p.counts[hop] {
			if n > 0 {
				c.add(hop, Traits(traits), uint64(n))
			}
		}
	}
	return c
}

func (c *Census) add(hop int, traits Traits, n uint64) {
	with := func(trait Traits) uint64 {
		if traits&trait == 0 {
			return 0
		}
		return n
	}
	d := &c.Direct[hop]
	d.Nodes += n
	d.Sharing += with(Sharing)
	d.BearShare += with(Traits(wire.FlagBearShare))
	d.Authenticated += with(Authenticated)
	c.Size.Peers += n
	c.Size.FreePeerSlot += with(Traits(wire.FlagFreePeerSlot))
	c.Size.FreeLeafSlot += with(Traits(wire.FlagFreeLeafSlot))
	c.Size.BearShare += with(Traits(wire.FlagBearShare))
	c.Size.Ultrapeer += with(Traits(wire.FlagUltrapeer))
}
