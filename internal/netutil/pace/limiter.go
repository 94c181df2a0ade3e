package pace

import (
	"maps"
	"net/netip"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/netutil/scope"
)

// HostLimiter is a token bucket for each host: an IPv4 address or an IPv6 /64. It forgets a host whose bucket is full
// again. It is safe for concurrent use.
type HostLimiter struct {
	every    time.Duration
	burst    int
	maxHosts int

	mu sync.Mutex // guards the fields below
	// fullAt holds when each host has its whole burst again.
	fullAt  map[netip.AddrPort]time.Time
	sweepAt time.Time
}

// NewHostLimiter returns a limiter that allows each host burst events at once, and then one in each interval. Since
// sources can be forged, [HostLimiter.Allow] refuses new hosts while it remembers maxHosts.
func NewHostLimiter(interval time.Duration, burst, maxHosts int) *HostLimiter {
	return &HostLimiter{every: interval, burst: burst, maxHosts: maxHosts, fullAt: map[netip.AddrPort]time.Time{}}
}

// Allow reports whether the host of ip may have count events now, and if so records them.
func (l *HostLimiter) Allow(ip netip.Addr, now time.Time, count int) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	host := hostOf(ip)
	fullAt, wait := l.after(host, now, count)
	if _, known := l.fullAt[host]; wait > 0 || !known && len(l.fullAt) >= l.maxHosts {
		return false
	}
	l.fullAt[host] = fullAt
	return true
}

// Reserve records one event, and returns how long to wait for its turn. On loopback each port is a host of its own,
// since some systems have only one such address.
func (l *HostLimiter) Reserve(addr netip.AddrPort, now time.Time) (wait time.Duration) {
	if !addr.Addr().IsLoopback() {
		addr = hostOf(addr.Addr())
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	fullAt, wait := l.after(addr, now, 1)
	l.fullAt[addr] = fullAt
	return wait
}

// after returns when a host's bucket would be full again after count more events, and how long they would have to wait.
func (l *HostLimiter) after(host netip.AddrPort, now time.Time, count int) (fullAt time.Time, wait time.Duration) {
	if !now.Before(l.sweepAt) {
		l.sweepAt = now.Add(time.Second)
		maps.DeleteFunc(l.fullAt, func(_ netip.AddrPort, at time.Time) bool { return !at.After(now) })
	}
	owed := max(l.fullAt[host].Sub(now), 0) + time.Duration(count)*l.every
	return now.Add(owed), max(owed-time.Duration(l.burst)*l.every, 0)
}

func hostOf(ip netip.Addr) netip.AddrPort { return netip.AddrPortFrom(scope.Host(ip).Addr(), 0) }
