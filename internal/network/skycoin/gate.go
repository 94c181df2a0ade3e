package skycoin

import (
	"maps"
	"net/netip"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/netutil/scope"
)

const (
	maxConnections = 128
	maxPerHost     = 8
	maxBans        = 65_536
	banTime        = time.Hour
)

// gate decides who may be connected.
type gate struct {
	mu    sync.Mutex
	conns map[*conn]identity // zero until the INTR
	bans  map[netip.Prefix]time.Time
}

// identity is the same on all connections to one running node.
type identity struct {
	ip     netip.Addr
	mirror uint32
}

func newGate() *gate {
	return &gate{conns: map[*conn]identity{}, bans: map[netip.Prefix]time.Time{}}
}

// enter gives c a place, which it keeps until leave.
func (g *gate) enter(c *conn) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	host, fellows := scope.Host(c.ip), 0
	for other := range g.conns {
		if host.Contains(other.ip) {
			fellows++
		}
	}
	switch {
	case !c.trusted && time.Now().Before(g.bans[host]):
		return errBanned
	case !c.trusted && fellows >= maxPerHost:
		return errTooMany
	case len(g.conns) >= maxConnections:
		return errFull
	}
	g.conns[c] = identity{}
	return nil
}

func (g *gate) identify(c *conn, mirror uint32) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	id := identity{c.ip, mirror}
	for _, other := range g.conns {
		if other == id {
			return errDuplicate
		}
	}
	g.conns[c] = id
	return nil
}

func (g *gate) leave(c *conn) {
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.conns, c)
}

func (g *gate) ban(ip netip.Addr) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for host := range g.bans { // a full list pardons hosts at random
		if len(g.bans) < maxBans {
			break
		}
		delete(g.bans, host)
	}
	g.bans[scope.Host(ip)] = time.Now().Add(banTime)
}

func (g *gate) expire() {
	g.mu.Lock()
	defer g.mu.Unlock()
	now := time.Now()
	maps.DeleteFunc(g.bans, func(_ netip.Prefix, until time.Time) bool { return !now.Before(until) })
}

// count returns the connections that are introduced, and the bans.
func (g *gate) count() (introduced, bans int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, id := range g.conns {
		if id.ip.IsValid() {
			introduced++
		}
	}
	return introduced, len(g.bans)
}
