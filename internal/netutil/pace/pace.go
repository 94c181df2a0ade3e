// Package pace spaces out the TCP handshakes that a process starts, so that no
// peer has cause to ban it. Links, crawls and retries share one [Pacer]. A
// [HostLimiter] is the plain limit by host, for datagrams and requests.
package pace

import (
	"maps"
	"net/netip"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/internal/netutil/scope"
)

// The intervals are gtk-gnutella's, the strictest known. The margin covers the
// time between asking for a turn and the peer reading the handshake.
const (
	margin = 5 * time.Second

	// HandshakeEvery is the steady interval between handshakes with one host.
	HandshakeEvery = 30*time.Second + margin
	// CrawlEvery is the least interval between two crawls of one node.
	CrawlEvery = 300*time.Second + margin
	// udpCrawlEvery is that between two crawls of one node by UDP. It is WireShare's.
	udpCrawlEvery = 10*time.Minute + margin

	burst        = 2
	firstBackOff = 5 * time.Minute
	lastBackOff  = time.Hour

	maxEntries = 1 << 20
	sweepEvery = 30 * time.Second
)

// Purpose is what a handshake is for.
type Purpose bool

// The purposes. A crawl is also a handshake.
const (
	Handshake Purpose = false
	Crawl     Purpose = true
)

// Pacer counts handshakes and back-offs by host (an IPv4 address or an IPv6
// /64), and crawls by node. It is safe for concurrent use. A nil Pacer allows
// everything.
type Pacer struct {
	clock   clockwork.Clock
	started time.Time
	trust   scope.Prefixes
	limit   int // of entries in all maps together

	mu        sync.Mutex
	hosts     map[netip.Prefix]host
	nextCrawl map[netip.AddrPort]time.Duration
	nextUDP   map[netip.AddrPort]time.Duration
	nextSweep time.Duration
}

// host holds times since Pacer.started.
type host struct {
	idleAt    time.Duration // when the whole burst is available again
	awayUntil time.Duration
	backOff   time.Duration // the length of the latest one
}

// New returns a pacer that exempts the trusted networks.
func New(clock clockwork.Clock, trust scope.Prefixes) *Pacer {
	return &Pacer{
		clock: clock, started: clock.Now(), trust: trust, limit: maxEntries,
		hosts: map[netip.Prefix]host{}, nextCrawl: map[netip.AddrPort]time.Duration{}, nextUDP: map[netip.AddrPort]time.Duration{},
	}
}

// Clock returns the clock on which waits are measured.
func (p *Pacer) Clock() clockwork.Clock { return p.clock }

// Exempts reports whether ip is free of the pace.
func (p *Pacer) Exempts(ip netip.Addr) bool { return p == nil || p.trust.Contains(ip) }

// Take records a handshake with addr and returns 0, if one may start now.
// Otherwise it records nothing, and returns how long to wait before asking again.
func (p *Pacer) Take(addr netip.AddrPort, purpose Purpose) (wait time.Duration) {
	if p.Exempts(addr.Addr()) {
		return 0
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	now, key := p.now(), scope.Host(addr.Addr())
	p.sweep(now)
	if len(p.hosts)+len(p.nextCrawl)+len(p.nextUDP) >= p.limit {
		return p.nextSweep - now // forgetting an entry early could earn a ban
	}
	h := p.hosts[key]
	allowedAt := max(h.idleAt-(burst-1)*HandshakeEvery, h.awayUntil)
	if purpose == Crawl {
		allowedAt = max(allowedAt, p.nextCrawl[scope.Canonical(addr)])
	}
	if allowedAt > now {
		return allowedAt - now
	}
	h.idleAt = max(h.idleAt, now) + HandshakeEvery
	p.hosts[key] = h
	if purpose == Crawl {
		p.nextCrawl[scope.Canonical(addr)] = now + CrawlEvery
	}
	return 0
}

// TakeUDPCrawl reports whether addr may be crawled by UDP now, and records that
// it is. It follows a [Pacer.Take], which bounds the entries.
func (p *Pacer) TakeUDPCrawl(addr netip.AddrPort) bool {
	if p.Exempts(addr.Addr()) {
		return true
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	now, key := p.now(), scope.Canonical(addr)
	if now < p.nextUDP[key] {
		return false
	}
	p.nextUDP[key] = now + udpCrawlEvery
	return true
}

// Return undoes a [Pacer.Take] whose connection was never established.
// It ignores an invalid address.
func (p *Pacer) Return(addr netip.AddrPort, purpose Purpose) {
	if !addr.IsValid() || p.Exempts(addr.Addr()) {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	key := scope.Host(addr.Addr())
	h := p.hosts[key]
	h.idleAt -= HandshakeEvery
	p.hosts[key] = h
	if h.expired(p.now()) {
		delete(p.hosts, key)
	}
	if purpose == Crawl {
		delete(p.nextCrawl, scope.Canonical(addr))
	}
}

// BackOff records a 429 from ip. The time away doubles with each one, until the
// host has sent none for an hour after a back-off.
func (p *Pacer) BackOff(ip netip.Addr) {
	if p.Exempts(ip) {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	now, key := p.now(), scope.Host(ip)
	h := p.hosts[key]
	if now >= h.awayUntil { // handshakes that ran side by side count as one
		h.backOff = min(max(2*h.backOff, firstBackOff), lastBackOff)
	}
	h.awayUntil = now + h.backOff + margin
	p.hosts[key] = h
}

func (p *Pacer) now() time.Duration { return p.clock.Since(p.started) }

func (h host) expired(now time.Duration) bool {
	return now >= h.idleAt && (h.backOff == 0 || now >= h.awayUntil+lastBackOff)
}

func (p *Pacer) sweep(now time.Duration) {
	if now < p.nextSweep {
		return
	}
	p.nextSweep = now + sweepEvery
	maps.DeleteFunc(p.hosts, func(_ netip.Prefix, h host) bool { return h.expired(now) })
	passed := func(_ netip.AddrPort, at time.Duration) bool { return now >= at }
	maps.DeleteFunc(p.nextCrawl, passed)
	maps.DeleteFunc(p.nextUDP, passed)
}
