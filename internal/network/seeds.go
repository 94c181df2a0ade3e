package network

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/node"
)

// SeedSource returns the addresses at a URL, at least one.
type SeedSource func(ctx context.Context, url string) ([]netip.AddrPort, error)

// ResolveSeed returns the nodes that one seed stands for.
func (n Network) ResolveSeed(ctx context.Context, text string) ([]node.Node, error) {
	if n.ParseSeed != nil {
		return n.ParseSeed(ctx, strings.TrimSpace(text))
	}
	if n.SeedKey != nil {
		return seeds.ResolveKeys(ctx, text, n.Port, n.SeedKey)
	}
	addrs, err := seeds.Resolve(ctx, text, n.Port)
	return node.FromAddrs(addrs...), err
}

// PublicSeeds returns the nodes that [Network.Public] stands for, at least one. A list outlives some of its names, so
// those that fail are only logged.
func (n Network) PublicSeeds(ctx context.Context) ([]node.Node, error) {
	found, errs := make([][]node.Node, len(n.Public)), make([]error, len(n.Public))
	var lookups sync.WaitGroup
	for i, text := range n.Public {
		lookups.Go(func() { found[i], errs[i] = n.ResolveSeed(ctx, text) })
	}
	lookups.Wait()

	// A name server must not widen the scope of a crawl, as one that blocks names with 127.0.0.1 would.
	nodes := slices.DeleteFunc(slices.Concat(found...), func(seed node.Node) bool {
		return slices.ContainsFunc(seed.Endpoints(), func(addr netip.AddrPort) bool { return scope.OfPeer(addr) != scope.Public })
	})
	if len(nodes) == 0 {
		cause := cmp.Or(cmp.Or(errs...), errors.New("this machine's name server gave only others"))
		return nil, fmt.Errorf("no bootstrap node of %s has a public address: %w", n.Name, cause)
	}
	for _, err := range errs {
		if err != nil {
			slog.Warn("bootstrap node left out", "network", n.Name, "error", err)
		}
	}
	return nodes, nil
}

// LoadSeeds returns the nodes that a file or a URL lists, at least one.
func (n Network) LoadSeeds(ctx context.Context, source string) ([]node.Node, error) {
	switch {
	case n.SeedKey != nil && !n.IsSeedURL(source):
		return seeds.LoadKeys(ctx, source, n.Port, n.SeedKey)
	case n.ParseSeed == nil:
		addrs, err := n.loadAddrs(ctx, source)
		return node.FromAddrs(addrs...), err
	case n.IsSeedURL(source):
		return n.ParseSeed(ctx, source)
	}
	return seeds.LoadNodes(ctx, source, n.SeedFile, n.ParseSeed)
}

func (n Network) loadAddrs(ctx context.Context, source string) ([]netip.AddrPort, error) {
	if load := n.ownSource(source); load != nil {
		return load(ctx, source)
	}
	if n.SeedFile != nil && !n.IsSeedURL(source) {
		return seeds.LoadFile(ctx, source, n.Port, *n.SeedFile)
	}
	return seeds.Load(ctx, source, n.Port)
}

// IsSeedURL reports whether source names neither a file nor a node.
func (n Network) IsSeedURL(source string) bool {
	return strings.Contains(source, "://") || strings.HasPrefix(source, "enr:") || n.ownSource(source) != nil
}

func (n Network) ownSource(source string) SeedSource {
	scheme, _, hasScheme := strings.Cut(source, ":")
	if !hasScheme {
		return nil
	}
	return n.SeedSchemes[strings.ToLower(scheme)]
}
