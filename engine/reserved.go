package engine

import (
	"net/netip"

	"github.com/horizond/horizond/pool"
)

// setFixed keeps a slot for one of Config.Peers, last known to be at addr.
func (t *linkTable) setFixed(peer string, addr netip.AddrPort) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.fixed == nil {
		t.fixed = map[string]netip.AddrPort{}
	}
	t.fixed[peer] = addr
}

// deleteFixed undoes setFixed.
func (t *linkTable) deleteFixed(peer string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.fixed, peer)
}

// setWanted keeps slots for this many outgoing links.
func (t *linkTable) setWanted(links int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.wanted = links
}

func (t *linkTable) wantsOutgoing() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.wanted > 0 || len(t.fixed) > 0
}

// available returns how many more links fit, other than to Config.Peers.
func (t *linkTable) available(outgoing bool) int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.free(outgoing)
}

// free is like the method available, for a caller that holds the lock.
func (t *linkTable) free(outgoing bool) int {
	reserved := 0
	for _, addr := range t.fixed {
		if t.byPeer[pool.Neighbour{Addr: addr}] == nil {
			reserved++
		}
	}
	if !outgoing {
		reserved = max(reserved, t.wanted-t.outgoing)
	}
	return t.maxLinks - len(t.byPeer) - reserved
}

// isFixed needs the lock.
func (t *linkTable) isFixed(addr netip.AddrPort) bool {
	for _, fixed := range t.fixed {
		if fixed == addr {
			return true
		}
	}
	return false
}
