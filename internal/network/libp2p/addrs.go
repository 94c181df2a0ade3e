package libp2p

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/multiformats/go-multiaddr"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/libp2p/p2p"
	"github.com/horizond/horizond/internal/node"
)

// maxAddrs bounds the addresses that are kept of one peer in a reply, and those that its DNS names may add.
const maxAddrs = 32

// address is a dialable multiaddr as a [node.Node] holds it: the text in its record, and the ip:port, unless it has a
// DNS name in place of that, among the addresses to which the crawl applies its rules.
type address struct {
	text     string
	endpoint netip.AddrPort
}

func addressOf(addr p2p.Addr) address { return address{addr.String(), addr.AddrPort} }

func (a address) addTo(n *node.Node) {
	if len(n.Record) < maxAddrs && !slices.Contains(n.Record, a.text) {
		n.Record = append(n.Record, a.text)
		if a.endpoint.IsValid() && !slices.Contains(n.Addrs, a.endpoint) {
			n.Addrs = append(n.Addrs, a.endpoint)
		}
	}
}

// addrsOf returns the addresses of n that the crawl allows, and those that have a DNS name and are yet to be checked.
func addrsOf(n node.Node) (allowed, named []p2p.Addr) {
	for _, text := range n.Record {
		m, _ := multiaddr.NewMultiaddr(text) // one that cannot be read cannot be dialled
		switch addr, dialable := p2p.AddrOf(m); {
		case !dialable:
		case !addr.AddrPort.IsValid():
			named = append(named, addr)
		case slices.Contains(n.Addrs, addr.AddrPort):
			allowed = append(allowed, addr)
		}
	}
	// A record that is full may lack an address that came later.
	for _, endpoint := range n.Addrs {
		if !slices.ContainsFunc(allowed, func(a p2p.Addr) bool { return a.AddrPort == endpoint }) {
			allowed = append(allowed, p2p.Addr{Transport: p2p.TCP, AddrPort: endpoint}, p2p.Addr{Transport: p2p.QUIC, AddrPort: endpoint})
		}
	}
	return allowed, named
}

// resolver asks name servers. Tests replace it.
type resolver struct {
	lookupIP  func(ctx context.Context, network, name string) ([]netip.Addr, error)
	lookupTXT func(ctx context.Context, name string) ([]string, error)
}

// systemResolver uses whatever the default resolver is at the time of a call.
var systemResolver = resolver{
	lookupIP: func(ctx context.Context, network, name string) ([]netip.Addr, error) {
		return net.DefaultResolver.LookupNetIP(ctx, network, name)
	},
	lookupTXT: func(ctx context.Context, name string) ([]string, error) {
		return net.DefaultResolver.LookupTXT(ctx, name)
	},
}

// resolve returns addr with each IP address of its DNS name.
func (r resolver) resolve(ctx context.Context, addr p2p.Addr) ([]p2p.Addr, error) {
	ips, err := r.lookupIP(ctx, addr.Network, addr.Name)
	resolved := make([]p2p.Addr, len(ips))
	for i, ip := range ips {
		resolved[i] = addr.Resolved(ip)
	}
	return resolved, err
}

// resolveAllowed returns the addresses behind DNS names that may be dialled, or else why there is none.
//
// Who gave a name is not known here, so it counts as the word of the widest scope that the crawl has reached. A crawl
// that has kept to loopback asks no name server.
func (s *session) resolveAllowed(ctx context.Context, named []p2p.Addr) (allowed []p2p.Addr, err error) {
	ctx, cancel := context.WithTimeout(ctx, s.cfg.Timeout)
	defer cancel()
	teller, err := s.widestScope(), error(crawl.Untried)
	for _, addr := range named {
		if teller <= scope.Loopback && addr.Name != "localhost" {
			continue
		}
		resolved, failure := s.resolver.resolve(ctx, addr)
		if dns, ok := errors.AsType[*net.DNSError](failure); ok && dns.IsNotFound {
			err = fmt.Errorf("%w: %w", crawl.Refused, failure) // any other failure may be of our own name server
		}
		for _, a := range resolved {
			if len(allowed) < maxAddrs && teller.Shares(scope.OfPeer(a.AddrPort)) && s.cfg.MayDial(a.AddrPort) {
				allowed = append(allowed, a)
			}
		}
	}
	if len(allowed) == 0 {
		return nil, err
	}
	return allowed, nil
}

// noteScopes records the scopes of addresses that the crawl has allowed.
func (s *session) noteScopes(allowed []netip.AddrPort) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, addr := range allowed {
		s.widest = max(s.widest, scope.OfPeer(addr))
	}
}

func (s *session) widestScope() scope.Scope {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.widest
}
