package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sys/usage"
)

// renewSourceAfter keeps within what host caches allow: 3 requests in 10 minutes.
const renewSourceAfter = 5 * time.Minute

// Watch is a network to measure, and where to start.
type Watch struct {
	Network network.Network
	// Source is an address, a file or a URL.
	Source string
	// Public starts from the network's published bootstrap nodes, in place of a Source.
	Public bool
	// Seeds stand in for an empty Source.
	Seeds []node.Node
}

// source is the seeds of a [Watch]. It is read again from time to time, and
// keeps what it had if that fails.
type source struct {
	read  func(context.Context) ([]node.Node, error)
	nodes []node.Node
	due   time.Time
}

// openSource fails on what only the user can mend: a bad file or a bad address.
// A host that is down may be up again later.
func openSource(ctx context.Context, w Watch, now time.Time) (*source, error) {
	if w.Public {
		return &source{read: w.Network.PublicSeeds}, nil
	}
	if w.Source == "" {
		return &source{read: func(context.Context) ([]node.Node, error) { return w.Seeds, nil }}, nil
	}
	load := func(ctx context.Context) ([]node.Node, error) { return w.Network.LoadSeeds(ctx, w.Source) }
	if w.Network.IsSeedURL(w.Source) {
		return &source{read: load}, nil
	}
	if _, err := os.Stat(w.Source); err == nil || !isAddress(w.Source) && !isMultiaddr(w) {
		nodes, err := load(ctx)
		if errors.Is(err, fs.ErrNotExist) {
			err = fmt.Errorf("%w; to name a host, add its port", err)
		}
		return &source{read: load, nodes: nodes, due: now.Add(renewSourceAfter)}, err
	}
	resolve := func(ctx context.Context) ([]node.Node, error) {
		return w.Network.ResolveSeed(ctx, w.Source)
	}
	if _, err := resolve(ctx); err != nil && !errors.As(err, new(*net.DNSError)) {
		return nil, usage.Wrap(err)
	}
	return &source{read: resolve}, nil
}

// isAddress is false for a name without a port, which may be a mistyped file.
func isAddress(text string) bool {
	_, _, splitErr := net.SplitHostPort(text)
	_, ipErr := netip.ParseAddr(strings.Trim(text, "[]"))
	return (splitErr == nil || ipErr == nil) && !strings.ContainsAny(text, `/\`)
}

// isMultiaddr tells /ip4/192.0.2.1/tcp/4001/p2p/… from a path that does not exist.
func isMultiaddr(w Watch) bool {
	return w.Network.ParseSeed != nil && (strings.Contains(w.Source, "/p2p/") || strings.HasPrefix(w.Source, "/dnsaddr/"))
}

func (s *source) renew(ctx context.Context, now time.Time) error {
	if now.Before(s.due) {
		return nil
	}
	s.due = now.Add(renewSourceAfter)
	nodes, err := s.read(ctx)
	if err == nil {
		s.nodes = nodes
	}
	return err
}
