package network

import (
	"context"
	"net/netip"
	"strings"

	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/node"
)

// SeedSource returns the addresses at a URL, at least one.
type SeedSource func(ctx context.Context, url string) ([]netip.AddrPort, error)

// ResolveSeed returns the nodes that one seed stands for.
func (n Network) ResolveSeed(ctx context.Context, text string) ([]node.Node, error) {
	if n.ParseSeed != nil {
		return n.ParseSeed(ctx, strings.TrimSpace(text))
	}
	addrs, err := seeds.Resolve(ctx, text, n.Port)
	return node.FromAddrs(addrs...), err
}

// LoadSeeds returns the nodes that a file or a URL lists, at least one.
func (n Network) LoadSeeds(ctx context.Context, source string) ([]node.Node, error) {
	switch {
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
