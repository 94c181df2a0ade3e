package pool

import (
	"net/netip"
	"sync/atomic"

	"github.com/horizond/horizond/internal/netutil/scope"
)

// Source is a link, as the origin of sightings and queries. It decides which
// addresses the link is believed about and told of, and how many it may add.
type Source struct {
	remote netip.Addr
	scope  scope.Scope
	owner  atomic.Uint32 // its number from ownerNumbers, or noOwner

	quota  int
	byHost bool        // shares usage with the other sources of its host
	usage  *quotaUsage // guarded by quotas.mu

	lastEvicted atomic.Int64 // the tick at which the peer that it last evicted had been seen
	nextSearch  atomic.Int64 // the tick from which it may look for a peer to evict
}

func (src *Source) number() uint16 { return uint16(src.owner.Load()) }

// owns reports whether src is the only source that has seen the peer of s.
func (src *Source) owns(s *slot) bool { return s.owner != noOwner && s.owner == src.number() }

// NewSource returns the source for a link to remote. It may add quota peers in
// one lifetime, and in a full pool can displace only peers that no other source
// has seen. A quota of 0 lifts both limits.
func (p *Pool) NewSource(remote netip.Addr, quota int) *Source {
	return &Source{scope: scope.Of(remote), quota: quota, remote: remote}
}

// NewHostSource is [Pool.NewSource], but all such sources of one host (an IPv4
// address or an IPv6 /64) share one quota, so that a new link does not renew it.
func (p *Pool) NewHostSource(remote netip.Addr, quota int) *Source {
	src := p.NewSource(remote, quota)
	src.byHost = true
	return src
}
