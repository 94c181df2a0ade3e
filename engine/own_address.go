package engine

import (
	"net"
	"net/netip"
	"sync"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/pool"
)

const (
	// addressQuorum is how many hosts must agree on this node's address.
	addressQuorum = 3
	maxOwnIPs     = 256
)

// ownAddress knows under which addresses this node can be reached.
type ownAddress struct {
	listen netip.AddrPort
	pool   *pool.Pool

	mu     sync.Mutex
	own    map[netip.Addr]bool
	links  countMap[addrVote]   // how many links cast each vote
	votes  countMap[netip.Addr] // distinct ones for each address
	agreed netip.Addr
}

// addrVote is what a link's Remote-IP header says. Untrusted links from one host
// have equal votes, which count as one.
type addrVote struct {
	ip     netip.Addr
	host   netip.Prefix
	linkID uint64 // set only for a trusted link
}

func (a *ownAddress) init(listen netip.AddrPort, p *pool.Pool) {
	a.listen, a.pool, a.own = listen, p, map[netip.Addr]bool{}
	if !listen.Addr().IsUnspecified() {
		a.add(listen.Addr())
		return
	}
	addrs, _ := net.InterfaceAddrs() // without them, each link still shows one
	for _, addr := range addrs {
		if prefix, err := netip.ParsePrefix(addr.String()); err == nil {
			a.add(prefix.Addr())
		}
	}
}

func (a *ownAddress) add(ip netip.Addr) {
	if ip.IsValid() && !a.own[ip] && len(a.own) < maxOwnIPs {
		a.own[ip] = true
		a.pool.Exclude(netip.AddrPortFrom(ip, a.listen.Port()))
	}
}

func (a *ownAddress) is(addr netip.AddrPort) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return addr.Port() == a.listen.Port() && a.own[addr.Addr()]
}

// shownTo returns the address to give to remote, on a connection whose near end
// is local. If none is fit for its scope, the IP is left unspecified.
func (a *ownAddress) shownTo(remote, local netip.Addr) netip.AddrPort {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.listen.Addr().IsUnspecified() {
		a.add(local)
	} else {
		local = a.listen.Addr()
	}
	ip := netip.IPv4Unspecified()
	if asker := scope.Of(remote); asker.Shares(scope.Of(local)) {
		ip = local.WithZone("")
	} else if asker.Shares(scope.Of(a.agreed)) {
		ip = a.agreed
	}
	return netip.AddrPortFrom(ip, a.listen.Port())
}

// nearest guesses the local address to which remote has sent a datagram. It returns the
// lowest own address of the same scope and family.
func (a *ownAddress) nearest(remote netip.Addr) (local netip.Addr) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for ip := range a.own {
		if scope.Of(ip) == scope.Of(remote) && ip.Is4() == remote.Is4() && (!local.IsValid() || ip.Less(local)) {
			local = ip
		}
	}
	return local
}

// vote counts a link's Remote-IP header, and returns the vote to retract when
// the link ends.
func (a *ownAddress) vote(s *linkSlot, ip netip.Addr) *addrVote {
	if !scope.Of(s.remote.Addr()).Shares(scope.Of(ip)) {
		return nil
	}
	v := &addrVote{ip: ip, host: scope.Host(s.remote.Addr())}
	if s.trusted {
		v.linkID = s.id
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.links.add(*v, 1)
	if a.links[*v] == 1 {
		a.votes.add(ip, 1)
	}
	reach, current := scope.Of(ip), scope.Of(a.agreed)
	if a.votes[ip] >= addressQuorum && (reach > current || reach == current && a.votes[ip] > a.votes[a.agreed]) {
		a.agreed = ip
		a.add(ip)
	}
	return v
}

func (a *ownAddress) retract(v *addrVote) {
	if v == nil {
		return
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.links.add(*v, -1)
	if a.links[*v] == 0 {
		a.votes.add(v.ip, -1)
	}
}

// agreedAddr is invalid until enough links have agreed.
func (a *ownAddress) agreedAddr() netip.AddrPort {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !a.agreed.IsValid() {
		return netip.AddrPort{}
	}
	return netip.AddrPortFrom(a.agreed, a.listen.Port())
}
