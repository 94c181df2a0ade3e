package seeds

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/jonboulle/clockwork"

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

// Source is a file or a cache that is read more than once. It is not safe for
// concurrent use.
type Source struct {
	name  string
	port  uint16
	clock clockwork.Clock

	cache host // zero for a file
	limit cacheLimit
	asked []time.Time // the latest requests that may have reached the cache, oldest first
}

// NewSource takes the arguments of [Load].
func NewSource(source string, defaultPort uint16, clock clockwork.Clock) *Source {
	s := &Source{name: source, port: defaultPort, clock: clock}
	s.cache, s.limit = parseCache(source)
	return s
}

// parseCache returns zero values unless source is a well-formed URL of a cache.
func parseCache(source string) (host, cacheLimit) {
	u, err := url.Parse(source)
	if err != nil {
		return host{}, cacheLimit{}
	}
	h, err := parseHost(u.Host, 1) // any port will do
	if err != nil {
		return host{}, cacheLimit{}
	}
	return h, cacheLimits[strings.ToLower(u.Scheme)]
}

// IsDown reports whether an error from loading source may pass without the
// user's help, unlike a bad file or URL.
func IsDown(source string, err error) bool {
	_, limit := parseCache(source)
	return err != nil && (limit.requests > 0 || errors.As(err, new(*net.DNSError)))
}

// IsCache reports whether asking again may bring other addresses.
func (s *Source) IsCache() bool { return s.limit.requests > 0 }

// Ready reports whether the cache's limits allow a request now.
func (s *Source) Ready() bool {
	return !s.IsCache() || len(s.asked) < s.limit.requests || s.clock.Since(s.asked[0]) >= s.limit.period
}

// Load reads the source, ready or not.
func (s *Source) Load(ctx context.Context) ([]netip.AddrPort, error) {
	addrs, err := Load(ctx, s.name, s.port)
	if s.IsCache() && !errors.Is(err, syscall.ECONNREFUSED) && !errors.As(err, new(*net.DNSError)) {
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
	addrs, _ := s.cache.resolve(ctx)
	for _, addr := range addrs {
		scopes = scopes.With(addr.Addr())
	}
	return scopes
}
