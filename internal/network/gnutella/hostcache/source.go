package hostcache

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"syscall"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/netutil/scope"
)

// What caches allow one IP address, with a margin: GhostWhiteCrab takes 3
// requests in 600 s, and gtk-gnutella one UDP ping in 60 s.
var cacheLimits = map[string]cacheLimit{
	"http":  {3, 610 * time.Second},
	"https": {3, 610 * time.Second},
	"uhc":   {1, 65 * time.Second},
}

type cacheLimit struct {
	requests int
	period   time.Duration
}

// Source is a file of Gnutella's seeds, or a cache, that is read more than once. It is not safe for concurrent use.
type Source struct {
	name  string
	clock clockwork.Clock

	scheme, host string      // empty for a file
	limit        cacheLimit  // zero for a file
	asked        []time.Time // the latest requests that may have reached the cache, oldest first
}

// NewSource takes a path, or a URL of one of the [Schemes].
func NewSource(source string, clock clockwork.Clock) *Source {
	s := &Source{name: source, clock: clock}
	if u, err := url.Parse(source); err == nil && Schemes[u.Scheme] != nil {
		s.scheme, s.host, s.limit = u.Scheme, cmp.Or(u.Host, u.Opaque), cacheLimits[u.Scheme]
	}
	return s
}

// IsCache reports whether asking again may bring other addresses.
func (s *Source) IsCache() bool { return s.limit.requests > 0 }

// Ready reports whether the cache's limits allow a request now.
func (s *Source) Ready() bool {
	return !s.IsCache() || len(s.asked) < s.limit.requests || s.clock.Since(s.asked[0]) >= s.limit.period
}

// Load reads the source, ready or not.
func (s *Source) Load(ctx context.Context) ([]netip.AddrPort, error) {
	if !s.IsCache() {
		return seeds.Load(ctx, s.name, defaultPort)
	}
	addrs, err := Schemes[s.scheme](ctx, s.name)
	if !errors.Is(err, syscall.ECONNREFUSED) && !errors.As(err, new(*net.DNSError)) {
		s.asked = append(s.asked, s.clock.Now())
		s.asked = slices.Delete(s.asked, 0, max(len(s.asked)-s.limit.requests, 0))
	}
	return addrs, err
}

// Scopes returns those in which the cache lies, and so may name peers. It is
// empty for a file, and for a name that is not found.
func (s *Source) Scopes(ctx context.Context) (scopes scope.Set) {
	if !s.IsCache() {
		return 0
	}
	addrs, _ := seeds.Resolve(ctx, s.host, defaultPort)
	for _, addr := range addrs {
		scopes = scopes.With(addr.Addr())
	}
	return scopes
}
