package skycoin

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/netutil/scope"
)

const (
	maxPeers = 100_000
	// peerQuota is how many peers of the table one untrusted host may have added.
	peerQuota = 2_000
	// peerLife is how long a peer stays after its last mention. It outlasts
	// the longest silence that a connection may keep.
	peerLife = 3 * time.Hour
)

// peerTable holds peers until they have been unmentioned for peerLife.
// When full it refuses new ones, so that a flood pushes nobody out.
type peerTable struct {
	mu      sync.Mutex
	entries map[netip.AddrPort]entry
	byScope [scope.Public + 1][]netip.AddrPort
	added   map[netip.Prefix]int
}

type entry struct {
	seen   time.Time
	source netip.Prefix // zero for a trusted one
}

func newPeerTable() *peerTable {
	return &peerTable{entries: map[netip.AddrPort]entry{}, added: map[netip.Prefix]int{}}
}

// add notes a peer that the node at from told of.
func (t *peerTable) add(peer netip.AddrPort, from netip.Addr, trusted bool) error {
	reach := scope.OfPeer(peer)
	if !scope.Of(from).Shares(reach) {
		return errBadPeer
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	e, known := t.entries[peer]
	if !known {
		if !trusted {
			e.source = scope.Host(from)
		}
		if len(t.entries) >= maxPeers {
			return errTableFull
		}
		if !trusted && t.added[e.source] >= peerQuota {
			return errPeerQuota
		}
		t.added[e.source]++
		t.byScope[reach] = append(t.byScope[reach], peer)
		list := t.byScope[reach]
		last, place := len(list)-1, rand.N(len(list))
		list[last], list[place] = list[place], list[last]
	}
	e.seen = time.Now()
	t.entries[peer] = e
	return nil
}

// sample returns up to sampleSize peers that a node of the given scope may
// learn. The lists are kept shuffled, so a run of them is a fair sample.
func (t *peerTable) sample(asker scope.Scope) []netip.AddrPort {
	t.mu.Lock()
	defer t.mu.Unlock()
	lists, total := t.byScope[asker:], 0
	for _, list := range lists {
		total += len(list)
	}
	peers := make([]netip.AddrPort, min(total, sampleSize))
	start := rand.N(max(total, 1))
	for i := range peers {
		list, at := 0, (start+i)%total
		for ; at >= len(lists[list]); list++ {
			at -= len(lists[list])
		}
		peers[i] = lists[list][at]
	}
	return peers
}

func (t *peerTable) expire() {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now()
	for reach, list := range t.byScope {
		t.byScope[reach] = slices.DeleteFunc(list, func(peer netip.AddrPort) bool {
			e := t.entries[peer]
			if now.Sub(e.seen) < peerLife {
				return false
			}
			delete(t.entries, peer)
			t.added[e.source]--
			if t.added[e.source] == 0 {
				delete(t.added, e.source)
			}
			return true
		})
	}
}

// seenWithin reports whether peer was added less than age ago.
func (t *peerTable) seenWithin(peer netip.AddrPort, age time.Duration) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	e, known := t.entries[peer]
	return known && time.Since(e.seen) < age
}

func (t *peerTable) len() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.entries)
}
