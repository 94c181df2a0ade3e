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

// connTable holds the open connections and the bans, and enforces their limits.
type connTable struct {
	mu    sync.Mutex
	conns map[*conn]identity // zero until the INTR
	bans  map[netip.Prefix]time.Time
}

// identity is the same on all connections to one running node.
type identity struct {
	ip     netip.Addr
	mirror uint32
}

func newConnTable() *connTable {
	return &connTable{conns: map[*conn]identity{}, bans: map[netip.Prefix]time.Time{}}
}

// add admits c, or returns why not. The caller must remove it.
func (t *connTable) add(c *conn) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	host, sameHost := scope.Host(c.ip), 0
	for other := range t.conns {
		if host.Contains(other.ip) {
			sameHost++
		}
	}
	switch {
	case !c.trusted && time.Now().Before(t.bans[host]):
		return errBanned
	case !c.trusted && sameHost >= maxPerHost:
		return errTooMany
	case len(t.conns) >= maxConnections:
		return errFull
	}
	t.conns[c] = identity{}
	return nil
}

func (t *connTable) identify(c *conn, mirror uint32) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	id := identity{c.ip, mirror}
	for _, other := range t.conns {
		if other == id {
			return errDuplicate
		}
	}
	t.conns[c] = id
	return nil
}

func (t *connTable) remove(c *conn) {
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.conns, c)
}

func (t *connTable) ban(ip netip.Addr) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for host := range t.bans { // a full list drops bans at random
		if len(t.bans) < maxBans {
			break
		}
		delete(t.bans, host)
	}
	t.bans[scope.Host(ip)] = time.Now().Add(banTime)
}

func (t *connTable) expire() {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now()
	maps.DeleteFunc(t.bans, func(_ netip.Prefix, until time.Time) bool { return !now.Before(until) })
}

// count returns the connections that are introduced, and the bans.
func (t *connTable) count() (introduced, bans int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, id := range t.conns {
		if id.ip.IsValid() {
			introduced++
		}
	}
	return introduced, len(t.bans)
}
