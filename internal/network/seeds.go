package network

import (
	"context"
	"net/netip"
	"strings"

	"github.com/horizond/horizond/internal/crawl/seeds"
)

// SeedSource returns the addresses at a URL, at least one.
type SeedSource func(ctx context.Context, url string) ([]netip.AddrPort, error)

// LoadSeeds is [seeds.Load] with the network's port, file format and URL schemes.
func (n Network) LoadSeeds(ctx context.Context, source string) ([]netip.AddrPort, error) {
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
	return strings.Contains(source, "://") || n.ownSource(source) != nil
}

func (n Network) ownSource(source string) SeedSource {
	scheme, _, hasScheme := strings.Cut(source, ":")
	if !hasScheme {
		return nil
	}
	return n.SeedSchemes[strings.ToLower(scheme)]
}
