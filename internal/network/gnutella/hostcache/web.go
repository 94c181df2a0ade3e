// Package hostcache asks Gnutella's caches for peers: web caches (GWebCache), which also serve Gnutella2, and UDP
// host caches.
package hostcache

import (
	"context"
	"net/netip"
	"net/url"
	"strings"

	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/sys/version"
)

// defaultPort is that of a peer or a UDP host cache that names none.
const defaultPort = 6346

// Schemes are Gnutella's kinds of URL for seeds.
var Schemes = map[string]network.SeedSource{"http": Web("gnutella"), "https": Web("gnutella"), "uhc": AskUDP}

// Web asks a web cache for the peers of the named network. A URL that has a query is taken as it is.
func Web(network string) network.SeedSource {
	return func(ctx context.Context, source string) ([]netip.AddrPort, error) {
		// This asks in both versions of the protocol; a cache ignores the other.
		query := "get=1&hostfile=1&net=" + network + "&client=HRZD&version=" + url.QueryEscape(shortVersion(version.String()))
		return seeds.Download(ctx, source, query, defaultPort)
	}
}

// shortVersion fits GhostWhiteCrab, which refuses one of 23 characters or more.
func shortVersion(v string) string {
	const maxLength = 22
	v, _, _ = strings.Cut(v, "+") // a cache may measure it escaped
	return v[:min(len(v), maxLength)]
}
