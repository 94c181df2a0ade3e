package pool

import (
	"net/netip"
	"sync/atomic"

	"github.com/horizond/horizond/internal/netutil/scope"
)

// Source is a link, as the origin of sightings and queries. It decides which
// addresses the link is believed about and told of, and how many it may add.
type Source struct {
	scope  scope.Scope
	owner  uint16 // marks the peers that only this source has seen
	byHost bool   // shares usage with the other sources of its host
	quota  int

	remote netip.Addr

	usage *quotaUsage // guarded by quotas.mu
	// Both are ticks: when the peer that it last evicted had been seen, and when
	// it may look for another.
	lastEvicted, nextSearch atomic.Int64
}

const maxOwner = 1<<16 - 1

// NewSource returns the source for a link to remote. It may add quota peers in
// one lifetime, and in a full pool can displace only peers that no other source
// has seen. A quota of 0 lifts both limits.
func (p *Pool) NewSource(remote netip.Addr, quota int) *Source {
	return &Source{scope: scope.Of(remote), owner: uint16(p.sources.Add(1)%maxOwner) + 1, quota: quota, remote: remote}
}

// NewHostSource is [Pool.NewSource], but all such sources of one host (an IPv4
// address or an IPv6 /64) share one quota, so that a new link does not renew it.
func (p *Pool) NewHostSource(remote netip.Addr, quota int) *Source {
	src := p.NewSource(remote, quota)
	src.byHost = true
	return src
}
