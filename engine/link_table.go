package engine

import (
	"maps"
	"net/netip"
	"sync"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

// linkSlot is one of MaxLinks, held from a link's handshake to its end.
type linkSlot struct {
	remote netip.AddrPort
	// neighbour has the IP that the link comes from, whatever the peer claims.
	// Only linkTable.setAddr changes it.
	neighbour pool.Neighbour
	agent     string
	leaf      bool
	trusted   bool
	id        uint64
	released  chan struct{} // only for an outgoing link: closed at its end
	evicted   bool          // by the peer; set before released is closed
}

func (s *linkSlot) isOutgoing() bool { return s.released != nil }

func newLinkSlot(remote netip.AddrPort, trusted bool, theirs *wire.Handshake) *linkSlot {
	s := &linkSlot{
		remote:    remote,
		neighbour: pool.Neighbour{Addr: remote, Anonymous: true},
		agent:     handshake.Agent(theirs),
		leaf:      handshake.IsLeaf(theirs),
		trusted:   trusted,
	}
	if port := handshake.ListenPort(theirs); port != 0 {
		s.neighbour = pool.Neighbour{Addr: netip.AddrPortFrom(remote.Addr(), port)}
	}
	return s
}

// linkTable holds the slots in use, over all loops.
// Incoming links leave free the slots that outgoing ones still need.
type linkTable struct {
	maxLinks int

	mu     sync.Mutex // guards the rest
	lastID uint64
	// outgoing counts the outgoing slots, and wanted is Config.Links once seeded.
	outgoing, wanted int
	// fixed has the address of each of Config.Peers, invalid until its name is resolved.
	fixed  map[string]netip.AddrPort
	byPeer map[pool.Neighbour]*linkSlot
	hosts  countMap[netip.Prefix] // of untrusted slots
	agents countMap[string]
	// agentsCopy is handed to snapshots, and is nil after a change.
	agentsCopy map[string]int
	// sample lists a bounded number of slots with an address, so that a refusal or a
	// crawler's visit costs the same however many links there are.
	sample map[*linkSlot]struct{}
}

// countMap counts things, and forgets those whose count falls to zero.
type countMap[K comparable] map[K]int

func (m *countMap[K]) add(key K, n int) {
	if *m == nil {
		*m = countMap[K]{}
	}
	(*m)[key] += n
	if (*m)[key] == 0 {
		delete(*m, key)
	}
}

// reserve adds s, or says why not.
func (t *linkTable) reserve(s *linkSlot) reason {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case t.byPeer[s.neighbour] != nil:
		return refuseDuplicate
	case len(t.byPeer) >= t.maxLinks, !t.isFixed(s.neighbour.Addr) && t.free(s.isOutgoing()) <= 0:
		return refuseFull
	case !s.trusted && t.hosts[scope.Host(s.remote.Addr())] >= maxLinksPerHost:
		return refuseHostLimit
	}
	if t.byPeer == nil {
		t.byPeer, t.sample = map[pool.Neighbour]*linkSlot{}, map[*linkSlot]struct{}{}
	}
	t.lastID++
	s.id = t.lastID
	t.insert(s)
	t.count(s, 1)
	return none
}

// release ignores a nil slot.
func (t *linkTable) release(s *linkSlot) {
	if s == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.byPeer, s.neighbour)
	delete(t.sample, s)
	t.count(s, -1)
	if s.isOutgoing() {
		close(s.released)
	}
}

// setAddr gives an anonymous slot its listening address, unless another has it.
func (t *linkTable) setAddr(s *linkSlot, n pool.Neighbour) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.byPeer[n] != nil {
		return false
	}
	delete(t.byPeer, s.neighbour)
	s.neighbour = n
	t.insert(s)
	return true
}

func (t *linkTable) insert(s *linkSlot) {
	t.byPeer[s.neighbour] = s
	if !s.neighbour.Anonymous && len(t.sample) < 2*maxCrawlerList {
		t.sample[s] = struct{}{}
	}
}

func (t *linkTable) count(s *linkSlot, n int) {
	t.agents.add(s.agent, n)
	t.agentsCopy = nil
	if s.isOutgoing() {
		t.outgoing += n
	}
	if !s.trusted {
		t.hosts.add(scope.Host(s.remote.Addr()), n)
	}
}

func (t *linkTable) size() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.byPeer)
}

func (t *linkTable) has(addr netip.AddrPort) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.byPeer[pool.Neighbour{Addr: addr}] != nil
}

// covers reports whether addr has a link, or is one of Config.Peers.
func (t *linkTable) covers(addr netip.AddrPort) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.byPeer[pool.Neighbour{Addr: addr}] != nil || t.isFixed(addr)
}

// neighbours lists up to limit of each kind, of those that asker may be told of.
func (t *linkTable) neighbours(asker scope.Scope, limit int) (ultrapeers, leaves []netip.AddrPort) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for s := range t.sample {
		list := &ultrapeers
		if s.leaf {
			list = &leaves
		}
		if len(*list) < limit && asker.Shares(scope.Of(s.remote.Addr())) {
			*list = append(*list, s.neighbour.Addr)
		}
	}
	return ultrapeers, leaves
}

func (t *linkTable) agentCounts() map[string]int {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.agentsCopy == nil {
		t.agentsCopy = make(map[string]int, len(t.agents))
		maps.Copy(t.agentsCopy, t.agents)
	}
	return t.agentsCopy
}
