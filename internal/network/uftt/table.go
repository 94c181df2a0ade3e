package uftt

import (
	"maps"
	"net/netip"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/netutil/drops"
	"github.com/horizond/horizond/internal/netutil/scope"
)

const (
	maxHosts = 4096
	// maxPorts is how many hosts one untrusted address may be.
	maxPorts        = 8
	maxItems        = 65_536
	maxItemsPerHost = 1024

	errTableFull  drops.Reason = "table_full"
	errPerAddress drops.Reason = "per_address"
)

// hostTable holds what has been heard lately. When full it refuses what is new, so
// that a flood pushes nobody out.
type hostTable struct {
	mu    sync.Mutex
	hosts map[netip.AddrPort]*host
	ports map[netip.Prefix]int
	items int
}

type host struct {
	seen  time.Time
	nick  string
	items map[item]time.Time
}

// item is a share or a build.
type item struct {
	name    string
	isBuild bool
}

// item returns what p publishes, if anything.
func (p Packet) item() (it item, published bool) {
	isBuild := p.Type == typeUpdate || p.Type == typeOtherUpdate
	return item{string(p.Name), isBuild}, isBuild || p.Type == typeShare
}

// additions says what a packet added to the table.
type additions struct{ host, item bool }

func newHostTable() *hostTable {
	return &hostTable{hosts: map[netip.AddrPort]*host{}, ports: map[netip.Prefix]int{}}
}

func (t *hostTable) note(from netip.AddrPort, trusted bool, p Packet) (n additions, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	h := t.hosts[from]
	if h == nil {
		switch source := scope.Host(from.Addr()); {
		case len(t.hosts) >= maxHosts:
			return n, errTableFull
		case !trusted && t.ports[source] >= maxPorts:
			return n, errPerAddress
		default:
			h, n.host = &host{items: map[item]time.Time{}}, true
			t.hosts[from] = h
			t.ports[source]++
		}
	}
	h.seen = time.Now()
	if p.Nick != nil {
		h.nick = string(p.Nick)
	}
	it, published := p.item()
	if !published {
		return n, nil
	}
	if _, known := h.items[it]; !known {
		if t.items >= maxItems || len(h.items) >= maxItemsPerHost {
			return n, errTableFull
		}
		t.items++
		n.item = true
	}
	h.items[it] = h.seen
	return n, nil
}

// expire forgets what was last heard before cutoff.
func (t *hostTable) expire(cutoff time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for addr, h := range t.hosts {
		t.items -= len(h.items)
		maps.DeleteFunc(h.items, func(_ item, seen time.Time) bool { return seen.Before(cutoff) })
		t.items += len(h.items)
		if h.seen.Before(cutoff) {
			delete(t.hosts, addr)
			source := scope.Host(addr.Addr())
			t.ports[source]--
			if t.ports[source] == 0 {
				delete(t.ports, source)
			}
		}
	}
}

func (t *hostTable) addrs() map[netip.AddrPort]bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	addrs := make(map[netip.AddrPort]bool, len(t.hosts))
	for addr := range t.hosts {
		addrs[addr] = true
	}
	return addrs
}

func (t *hostTable) counts() map[string]int {
	t.mu.Lock()
	defer t.mu.Unlock()
	nicks, builds := map[string]bool{}, 0
	for _, h := range t.hosts {
		if h.nick != "" {
			nicks[h.nick] = true
		}
		for it := range h.items {
			if it.isBuild {
				builds++
			}
		}
	}
	return map[string]int{"hosts": len(t.hosts), "nicknames": len(nicks), "shares": t.items - builds, "builds": builds}
}
