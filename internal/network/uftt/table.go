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
	// summary is nil after a change to nick or to the keys of items.
	summary *hostSummary
}

type hostSummary struct {
	id             string
	shares, builds int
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
	if p.Nick != nil && string(p.Nick) != h.nick {
		h.nick, h.summary = string(p.Nick), nil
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
		n.item, h.summary = true, nil
	}
	h.items[it] = h.seen
	return n, nil
}

// expire forgets what was last heard before cutoff.
func (t *hostTable) expire(cutoff time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for addr, h := range t.hosts {
		before := len(h.items)
		maps.DeleteFunc(h.items, func(_ item, seen time.Time) bool { return seen.Before(cutoff) })
		if len(h.items) < before {
			t.items -= before - len(h.items)
			h.summary = nil
		}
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

func (h *host) summarise(port uint16) *hostSummary {
	if h.summary != nil {
		return h.summary
	}
	o := Offer{Nick: h.nick}
	for it := range h.items {
		if it.isBuild {
			o.Builds = append(o.Builds, it.name)
		} else {
			o.Shares = append(o.Shares, it.name)
		}
	}
	h.summary = &hostSummary{o.hostID(port), len(o.Shares), len(o.Builds)}
	return h.summary
}

// counts takes an IPv4 and an IPv6 address with the same host ID for one host.
func (t *hostTable) counts() map[string]int {
	type unpairedKey struct {
		id  string
		is4 bool
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	nicks, unpaired := map[string]bool{}, map[unpairedKey]int{}
	var hosts, shares, builds int
	for addr, h := range t.hosts {
		summary := h.summarise(addr.Port())
		if id, is4 := summary.id, addr.Addr().Is4(); id != "" {
			if other := (unpairedKey{id, !is4}); unpaired[other] > 0 {
				unpaired[other]--
				continue
			}
			unpaired[unpairedKey{id, is4}]++
			nicks[h.nick] = true
		}
		hosts, shares, builds = hosts+1, shares+summary.shares, builds+summary.builds
	}
	return map[string]int{"hosts": hosts, "nicknames": len(nicks), "shares": shares, "builds": builds}
}
