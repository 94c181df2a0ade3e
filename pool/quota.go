package pool

import (
	"maps"
	"net/netip"
	"sync"

	"github.com/horizond/horizond/internal/netutil/scope"
)

// quotas counts the peers that each source, or each host, has added.
type quotas struct {
	mu     sync.Mutex
	byHost map[netip.Prefix]*quotaUsage // for the current lifetime of each host
}

// quotaUsage counts the peers added in one lifetime.
type quotaUsage struct {
	added   int
	renewal tick
}

// spendQuota counts one new peer against src, and reports whether it is allowed.
func (sh *shard) spendQuota(src *Source) bool {
	if src.quota == 0 || sh.pool.quotas.spend(src, sh.now) {
		return true
	}
	sh.refused.OverQuota++
	sh.shortUntil = sh.now + lifetimeTicks + 1
	return false
}

func (q *quotas) spend(src *Source, now tick) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if src.usage == nil || now >= src.usage.renewal {
		src.usage = q.current(src, now)
	}
	src.usage.added++
	return src.usage.added <= src.quota
}

func (q *quotas) current(src *Source, now tick) *quotaUsage {
	if !src.byHost {
		return &quotaUsage{renewal: now + lifetimeTicks}
	}
	host := scope.Host(src.remote)
	if q.byHost[host] == nil {
		q.byHost[host] = &quotaUsage{renewal: now + lifetimeTicks}
	}
	return q.byHost[host]
}

// renew must follow each move of the pool's clock.
func (q *quotas) renew(now tick) {
	q.mu.Lock()
	defer q.mu.Unlock()
	maps.DeleteFunc(q.byHost, func(_ netip.Prefix, u *quotaUsage) bool { return now >= u.renewal })
}
