package pool

import (
	"maps"
	"net/netip"

	"github.com/horizond/horizond/internal/netutil/scope"
)

// Source is a link, as the origin of sightings and queries. It decides which
// addresses the link is believed about and told of, and how many it may add.
type Source struct {
	scope  scope.Scope
	owner  uint16 // marks the peers that only this source has seen
	byHost bool   // shares usage with the other sources of its host
	quota  int

	// These are guarded by the pool's lock.
	usage       *quotaUsage
	lastEvicted tick // when the peer that it last evicted had been seen
	nextSearch  tick

	remote netip.Addr
}

// quotaUsage counts the peers added in one lifetime.
type quotaUsage struct {
	added   int
	renewal tick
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

// spendQuota counts one new peer against src, and reports whether it is allowed.
func (p *Pool) spendQuota(src *Source) bool {
	if src.quota == 0 {
		return true
	}
	if src.usage == nil || p.now >= src.usage.renewal {
		src.usage = p.currentUsage(src)
	}
	src.usage.added++
	if src.usage.added <= src.quota {
		return true
	}
	p.refused.OverQuota++
	p.shortUntil = p.now + lifetimeTicks + 1
	return false
}

func (p *Pool) currentUsage(src *Source) *quotaUsage {
	if !src.byHost {
		return &quotaUsage{renewal: p.now + lifetimeTicks}
	}
	host := scope.Host(src.remote)
	if p.hostUsage[host] == nil {
		p.hostUsage[host] = &quotaUsage{renewal: p.now + lifetimeTicks}
	}
	return p.hostUsage[host]
}

// renewQuotas must follow each move of the pool's clock.
func (p *Pool) renewQuotas() {
	maps.DeleteFunc(p.hostUsage, func(_ netip.Prefix, u *quotaUsage) bool { return p.now >= u.renewal })
}
