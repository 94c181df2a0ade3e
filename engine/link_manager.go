package engine

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/internal/netutil/pace"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

const (
	maxCandidates = 4096
	// refillSize is how many addresses one tick takes from those given, from
	// the pool, or from one peer's suggestions.
	refillSize = 64
	// Most addresses are dead, so even one missing link is worth several dials.
	minDials = 8

	firstRetry = 4 * time.Second
	lastRetry  = 15 * time.Minute
	// A node that evicted this one is full, and would evict another to take it back.
	retryAfterEviction = time.Hour
)

// linkManager keeps Config.Links outgoing links, from the first seed on.
type linkManager struct {
	mu         sync.Mutex
	scopes     scope.Set // may be dialled
	seeded     bool
	given      []netip.AddrPort // seeds and suggestions, gone through in a circle
	next       int
	candidates map[netip.AddrPort]*candidate
	networks   countMap[netip.Prefix] // of the candidates in use
	dialling   int
	linked     int // past the TCP connect; includes Config.Peers

	peers  *pool.Handle
	anyone *pool.Source // a source on loopback, which may be told of peers of every scope
}

type candidate struct {
	addr      netip.AddrPort
	inUse     bool
	failures  int
	notBefore time.Duration
}

// network is the block of addresses that one provider is likely to hold.
func (c *candidate) network() netip.Prefix {
	prefix, _ := c.addr.Addr().Prefix(min(c.addr.Addr().BitLen()/2, 32)) // /16 or /32
	return prefix
}

// Seed starts keeping outgoing links. The addresses must come from the user,
// since from now on the engine dials any peer in the scopes that they lie in:
// loopback, private or public.
func (e *Engine) Seed(addrs ...netip.AddrPort) {
	e.Suggest(addrs...)
	m := &e.manager
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, addr := range addrs {
		m.seeded, m.scopes = true, m.scopes.With(addr.Addr())
	}
	if m.seeded {
		e.slots.setWanted(e.cfg.Links)
	}
}

// NeedsSeeds reports whether outgoing links are missing, and every address that
// the engine knows has been tried.
func (e *Engine) NeedsSeeds() bool {
	m := &e.manager
	m.mu.Lock()
	defer m.mu.Unlock()
	if e.missingLinks() <= 0 {
		return false
	}
	for _, c := range m.candidates {
		if c.failures == 0 && !e.slots.covers(c.addr) && !e.self.is(c.addr) {
			return false
		}
	}
	return true
}

// missingLinks needs the manager's lock.
func (e *Engine) missingLinks() int {
	return min(e.cfg.Links-e.manager.linked, e.slots.available(true))
}

// Suggest adds addresses that may be worth dialling. They count for nothing
// until they answer, and those outside the seeds' scopes are never dialled.
func (e *Engine) Suggest(addrs ...netip.AddrPort) {
	m := &e.manager
	m.mu.Lock()
	defer m.mu.Unlock()
	m.given = append(m.given, addrs...)
}

// addFromPeer takes the addresses that a peer suggests.
func (m *linkManager) addFromPeer(from scope.Scope, addrs []netip.AddrPort) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, addr := range addrs[:min(len(addrs), refillSize)] {
		if m.seeded && from.Shares(scope.OfPeer(addr)) {
			m.addCandidate(addr)
		}
	}
}

// holdPeer counts a link to one of Config.Peers until release.
func (m *linkManager) holdPeer(ip netip.Addr) (release func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.scopes = m.scopes.With(ip)
	m.linked++
	return func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.linked--
	}
}

func (m *linkManager) addCandidate(addr netip.AddrPort) {
	addr = scope.Canonical(addr)
	if !m.scopes.Allows(addr) || m.candidates[addr] != nil {
		return
	}
	if m.candidates == nil {
		m.candidates = map[netip.AddrPort]*candidate{}
	}
	for _, c := range m.candidates { // in random order
		if len(m.candidates) < maxCandidates {
			break
		}
		if !c.inUse {
			delete(m.candidates, c.addr)
		}
	}
	m.candidates[addr] = &candidate{addr: addr}
}

// keepLinks starts as many dials as links are missing.
func (e *Engine) keepLinks() {
	m := &e.manager
	m.mu.Lock()
	defer m.mu.Unlock()
	missing := e.missingLinks()
	if !m.seeded || missing <= 0 {
		return
	}
	m.refill(e.pool)
	now := e.now()
	var ready []*candidate
	for _, c := range m.candidates {
		if !c.inUse && now >= c.notBefore && !e.slots.covers(c.addr) && !e.self.is(c.addr) {
			ready = append(ready, c)
		}
	}
	for n := min(max(missing, minDials)-m.dialling, refillSize); n > 0 && len(ready) > 0; {
		c := slices.MinFunc(ready, func(a, b *candidate) int {
			return cmp.Or(m.networks[a.network()]-m.networks[b.network()], a.failures-b.failures)
		})
		ready = slices.DeleteFunc(ready, func(other *candidate) bool { return other == c })
		wait := e.pacer.Take(c.addr, pace.Handshake)
		if wait > 0 {
			c.notBefore = now + wait
			continue
		}
		n--
		c.inUse = true
		m.networks.add(c.network(), 1)
		m.dialling++
		e.tasks.Go(func() { e.tryCandidate(c) })
	}
}

func (m *linkManager) refill(p *pool.Pool) {
	for range min(len(m.given), refillSize) {
		m.next = (m.next + 1) % len(m.given)
		m.addCandidate(m.given[m.next])
	}
	if m.peers == nil {
		m.peers, m.anyone = p.NewHandle(), p.NewSource(netip.IPv6Loopback(), 0)
	}
	for _, flags := range []wire.Flags{wire.FlagUltrapeer, 0} {
		ping := wire.UltraPing{Max: refillSize / 2, MinHops: 2, All: flags}
		for _, peer := range m.peers.AppendPeers(nil, m.anyone, pool.Selection{UltraPing: ping, MaxHops: counters.MaxHop}) {
			m.addCandidate(peer.Addr)
		}
	}
}

func (e *Engine) tryCandidate(c *candidate) {
	m, began := &e.manager, e.now()
	conn, err := e.connect(c.addr.String())

	m.mu.Lock()
	m.dialling--
	needed := err == nil && m.linked < e.cfg.Links
	if needed {
		m.linked++
	}
	m.mu.Unlock()

	switch {
	case needed:
		err = e.holdLink(conn)
	case err == nil:
		_ = conn.Close()
	default:
		e.pacer.Return(c.addr, pace.Handshake)
	}
	e.outage.record(err)
	e.log.Debug("outgoing link ended", "peer", c.addr, "error", err)

	m.mu.Lock()
	defer m.mu.Unlock()
	if needed {
		m.linked--
	}
	// A candidate that was not needed did accept the connection. Counting that as a failure
	// would delay it as much as a full node that took the last slot and then refused.
	if err == nil && (!needed || e.now()-began >= steadyLink) {
		c.failures = 0
	}
	c.inUse, c.notBefore = false, e.now()+backoff(c.failures, firstRetry, lastRetry)
	c.failures++
	switch {
	case errors.Is(err, handshake.ErrSelf):
		c.notBefore = e.now() + 24*time.Hour
	case errors.Is(err, errEvicted):
		c.notBefore = e.now() + retryAfterEviction
	}
	m.networks.add(c.network(), -1)
}
