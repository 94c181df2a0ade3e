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

// seat is a link's claim to one of MaxLinks, from its handshake to its end.
type seat struct {
	remote netip.AddrPort
	// neighbour has the IP that the link comes from, whatever the peer claims.
	// Only roster.name changes it.
	neighbour pool.Neighbour
	agent     string
	leaf      bool
	trusted   bool
	id        uint64
	vacated   chan struct{} // only for an outgoing link: closed at its end
}

func newSeat(remote netip.AddrPort, trusted bool, theirs *wire.Handshake) *seat {
	s := &seat{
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

// roster knows the seats of all loops.
type roster struct {
	mu     sync.Mutex
	lastID uint64
	seats  map[pool.Neighbour]*seat
	hosts  tally[netip.Prefix] // of untrusted seats
	agents tally[string]
	// agentsCopy is handed to snapshots, and is nil after a change.
	agentsCopy map[string]int
	// sample lists a bounded number of named seats, so that a refusal or a
	// crawler's visit costs the same however many links there are.
	sample map[*seat]struct{}
}

// tally counts things, and forgets those whose count falls to zero.
type tally[K comparable] map[K]int

func (t *tally[K]) add(key K, n int) {
	if *t == nil {
		*t = tally[K]{}
	}
	if (*t)[key] += n; (*t)[key] == 0 {
		delete(*t, key)
	}
}

// take seats s, or says why not.
func (r *roster) take(s *seat, maxLinks int) reason {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.seats[s.neighbour] != nil:
		return refuseDuplicate
	case len(r.seats) >= maxLinks:
		return refuseFull
	case !s.trusted && r.hosts[scope.Host(s.remote.Addr())] >= maxLinksPerHost:
		return refuseHostLimit
	}
	if r.seats == nil {
		r.seats, r.sample = map[pool.Neighbour]*seat{}, map[*seat]struct{}{}
	}
	r.lastID++
	s.id = r.lastID
	r.insert(s)
	r.count(s, 1)
	return none
}

// release ignores a nil seat.
func (r *roster) release(s *seat) {
	if s == nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.seats, s.neighbour)
	delete(r.sample, s)
	r.count(s, -1)
	if s.vacated != nil {
		close(s.vacated)
	}
}

// name gives an anonymous seat its listening address, unless another has it.
func (r *roster) name(s *seat, n pool.Neighbour) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.seats[n] != nil {
		return false
	}
	delete(r.seats, s.neighbour)
	s.neighbour = n
	r.insert(s)
	return true
}

func (r *roster) insert(s *seat) {
	r.seats[s.neighbour] = s
	if !s.neighbour.Anonymous && len(r.sample) < 2*maxCrawlerList {
		r.sample[s] = struct{}{}
	}
}

func (r *roster) count(s *seat, n int) {
	r.agents.add(s.agent, n)
	r.agentsCopy = nil
	if !s.trusted {
		r.hosts.add(scope.Host(s.remote.Addr()), n)
	}
}

func (r *roster) size() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.seats)
}

func (r *roster) has(addr netip.AddrPort) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.seats[pool.Neighbour{Addr: addr}] != nil
}

// neighbours lists up to limit of each kind, of those that asker may be told of.
func (r *roster) neighbours(asker scope.Scope, limit int) (ultrapeers, leaves []netip.AddrPort) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for s := range r.sample {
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

func (r *roster) agentCounts() map[string]int {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.agentsCopy == nil {
		r.agentsCopy = make(map[string]int, len(r.agents))
		maps.Copy(r.agentsCopy, r.agents)
	}
	return r.agentsCopy
}
