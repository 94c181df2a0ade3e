package libp2p

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/network/libp2p/p2p"
	"github.com/horizond/horizond/internal/node"
)

const (
	seedTimeout = 20 * time.Second
	// maxSeedLookups bounds a tree of /dnsaddr records, which may have loops.
	maxSeedLookups = 64
)

var errSeedForm = errors.New("a seed is a multiaddr such as /ip4/192.0.2.1/tcp/4001/p2p/ID or /dnsaddr/example.org")

// parseSeed returns the peers that a multiaddr stands for, with their names resolved.
func (r resolver) parseSeed(ctx context.Context, text string) ([]node.Node, error) {
	ctx, cancel := context.WithTimeout(ctx, seedTimeout)
	defer cancel()
	seed := seedTree{resolver: r}
	if err := seed.add(ctx, text, ""); err != nil {
		return nil, fmt.Errorf("%.200q: %w", text, err)
	}
	return seed.nodes, nil
}

// seedTree collects the peers of one seed.
type seedTree struct {
	resolver
	lookups int
	nodes   []node.Node
}

// add adds at least one address, or says why not. If only is set, other peers are left out.
func (t *seedTree) add(ctx context.Context, text string, only peer.ID) error {
	m, err := multiaddr.NewMultiaddr(text)
	if err != nil && !strings.HasPrefix(text, "/") {
		return errSeedForm
	} else if err != nil {
		return fmt.Errorf("%w: %w", errSeedForm, cmp.Or(errors.Unwrap(err), err))
	}
	_, id := peer.SplitAddr(m)
	addr, dialable := p2p.AddrOf(m)
	switch isTree := m[0].Code() == multiaddr.P_DNSADDR; {
	case only != "" && id != "" && id != only:
		return errors.New("it is another peer")
	case !isTree && !dialable:
		return errors.New("only TCP, QUIC (quic-v1) and WebSocket addresses can be dialled, and no relays")
	case !isTree && id == "":
		return errors.New("it must end in /p2p/ and the peer's ID")
	case isTree || !addr.AddrPort.IsValid():
		if t.lookups++; t.lookups > maxSeedLookups {
			return errors.New("it leads to too many names")
		}
		if isTree {
			return t.addRecords(ctx, m[0].Value(), cmp.Or(id, only))
		}
		addrs, err := t.resolve(ctx, addr)
		return cmp.Or(err, t.addPeer(id, addrs...))
	}
	return t.addPeer(id, addr)
}

// addRecords adds the multiaddrs in the TXT records of a /dnsaddr name.
func (t *seedTree) addRecords(ctx context.Context, name string, only peer.ID) error {
	records, err := t.lookupTXT(ctx, "_dnsaddr."+name)
	if err != nil {
		return err
	}
	err = &net.DNSError{Name: "_dnsaddr." + name, Err: "no TXT record leads to an address of this peer that can be dialled", IsNotFound: true}
	for _, record := range records {
		if text, found := strings.CutPrefix(record, "dnsaddr="); found && t.add(ctx, text, only) == nil {
			err = nil
		}
	}
	return err
}

func (t *seedTree) addPeer(id peer.ID, addrs ...p2p.Addr) error {
	addrs = slices.DeleteFunc(addrs, func(a p2p.Addr) bool { return scope.OfPeer(a.AddrPort) == scope.None })
	if len(addrs) == 0 {
		return errors.New("no peer can have that IP address")
	}
	key := node.Named(id.String())
	i := slices.IndexFunc(t.nodes, func(n node.Node) bool { return n.Key == key })
	if i < 0 {
		i, t.nodes = len(t.nodes), append(t.nodes, node.Node{Key: key})
	}
	for _, addr := range addrs {
		addressOf(addr).addTo(&t.nodes[i])
	}
	return nil
}
