package engine

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

const (
	maxCandidates = 4096
	// refillSize is how many addresses one tick takes from the reserve, from
	// the pool, or from one peer's suggestions.
	refillSize = 64
	// Most addresses are dead, so even one missing link is worth several dials.
	minDials = 8

	firstRetry = 4 * time.Second
	lastRetry  = 15 * time.Minute
)

// dialler keeps Config.Links outgoing links, from the first seed on.
type dialler struct {
	mu         sync.Mutex
	scopes     scope.Set // may be dialled
	seeded     bool
	reserve    []netip.AddrPort // seeds and suggestions, gone through in a circle
	next       int
	candidates map[netip.AddrPort]*candidate
	networks   tally[netip.Prefix] // of the candidates in use
	dialling   int
	linked     int // past the TCP connect; includes Config.Peers

	peers  *pool.Handle
	anyone *pool.Source // of the narrowest scope, and so told of all peers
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
	d := &e.dialler
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, addr := range addrs {
		d.seeded, d.scopes = true, d.scopes.With(addr.Addr())
	}
}

// Suggest adds addresses that may be worth dialling. They count for nothing
// until they answer, and those outside the seeds' scopes are never dialled.
func (e *Engine) Suggest(addrs ...netip.AddrPort) {
	d := &e.dialler
	d.mu.Lock()
	defer d.mu.Unlock()
	d.reserve = append(d.reserve, addrs...)
}

// hear takes the addresses that a peer suggests.
func (d *dialler) hear(from scope.Scope, addrs []netip.AddrPort) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, addr := range addrs[:min(len(addrs), refillSize)] {
		if d.seeded && from.Shares(scope.OfPeer(addr)) {
			d.consider(addr)
		}
	}
}

// holdPeer counts a link to one of Config.Peers until release.
func (d *dialler) holdPeer(ip netip.Addr) (release func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.scopes = d.scopes.With(ip)
	d.linked++
	return func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.linked--
	}
}

func (d *dialler) consider(addr netip.AddrPort) {
	if addr = scope.Canonical(addr); !d.scopes.Allows(addr) || d.candidates[addr] != nil {
		return
	}
	if d.candidates == nil {
		d.candidates = map[netip.AddrPort]*candidate{}
	}
	for _, c := range d.candidates { // in random order
		if len(d.candidates) < maxCandidates {
			break
		}
		if !c.inUse {
			delete(d.candidates, c.addr)
		}
	}
	d.candidates[addr] = &candidate{addr: addr}
}

// keepLinks starts as many dials as links are missing.
func (e *Engine) keepLinks() {
	d := &e.dialler
	d.mu.Lock()
	defer d.mu.Unlock()
	missing := min(e.cfg.Links-d.linked, e.cfg.MaxLinks-e.roster.size())
	if !d.seeded || missing <= 0 {
		return
	}
	d.refill(e.pool)
	now := e.now()
	var ready []*candidate
	for _, c := range d.candidates {
		if !c.inUse && now >= c.notBefore && !e.roster.has(c.addr) && !e.self.is(c.addr) {
			ready = append(ready, c)
		}
	}
	for n := min(max(missing, minDials)-d.dialling, refillSize); n > 0 && len(ready) > 0; n-- {
		c := slices.MinFunc(ready, func(a, b *candidate) int {
			return cmp.Or(d.networks[a.network()]-d.networks[b.network()], a.failures-b.failures)
		})
		ready = slices.DeleteFunc(ready, func(other *candidate) bool { return other == c })
		c.inUse = true
		d.networks.add(c.network(), 1)
		d.dialling++
		e.tasks.Go(func() { e.tryCandidate(c) })
	}
}

func (d *dialler) refill(p *pool.Pool) {
	for range min(len(d.reserve), refillSize) {
		d.next = (d.next + 1) % len(d.reserve)
		d.consider(d.reserve[d.next])
	}
	if d.peers == nil {
		d.peers, d.anyone = p.NewHandle(), p.NewSource(netip.IPv6Loopback(), 0)
	}
	defer d.peers.Flush()
	for _, flags := range []wire.Flags{wire.FlagUltrapeer, 0} {
		ping := wire.UltraPing{Max: refillSize / 2, MinHops: 2, All: flags}
		for _, peer := range d.peers.AppendPeers(nil, d.anyone, pool.Selection{UltraPing: ping, MaxHops: counters.MaxHop}) {
			d.consider(peer.Addr)
		}
	}
}

func (e *Engine) tryCandidate(c *candidate) {
	d, began := &e.dialler, e.now()
	conn, err := e.connect(c.addr.String())

	d.mu.Lock()
	d.dialling--
	needed := err == nil && d.linked < e.cfg.Links
	if needed {
		d.linked++
	}
	d.mu.Unlock()

	if needed {
		err = e.holdLink(conn)
	} else if err == nil {
		_ = conn.Close()
	}
	e.log.Debug("outgoing link ended", "peer", c.addr, "error", err)

	d.mu.Lock()
	defer d.mu.Unlock()
	if needed {
		d.linked--
	}
	// One that only lost the race for the last slot is alive, and must not back
	// off in step with the full node that won it.
	if err == nil && (!needed || e.now()-began >= steadyLink) {
		c.failures = 0
	}
	c.inUse, c.notBefore = false, e.now()+backoff(c.failures, firstRetry, lastRetry)
	if c.failures++; errors.Is(err, handshake.ErrSelf) {
		c.notBefore = e.now() + 24*time.Hour
	}
	d.networks.add(c.network(), -1)
}
