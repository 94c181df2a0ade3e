package seeds

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/sys/version"
)

const (
	webCacheTimeout = 20 * time.Second
	maxWebCacheBody = 1 << 20
	maxRedirects    = 5
)

type dialFunc func(ctx context.Context, network, address string) (net.Conn, error)

// AskWebCache returns the peers that a GWebCache lists for the named network.
func AskWebCache(ctx context.Context, source, network string, defaultPort uint16) ([]netip.AddrPort, error) {
	return askWebCache(ctx, source, network, defaultPort, new(net.Dialer).DialContext)
}

func askWebCache(ctx context.Context, source, network string, defaultPort uint16, dial dialFunc) ([]netip.AddrPort, error) {
	u, err := url.Parse(source)
	if err != nil {
		return nil, fmt.Errorf("not a URL: %w", errors.Unwrap(err))
	}
	name := u.Redacted()
	if u.RawQuery == "" { // ask in both versions of the protocol; a cache ignores the other
		u.RawQuery = "get=1&hostfile=1&net=" + network + "&client=HRZD&version=" + url.QueryEscape(shortVersion(version.String()))
	}
	cache := webCache{dial: dial}
	addrs, err := cache.ask(ctx, u, defaultPort)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return addrs, nil
}

// shortVersion fits GhostWhiteCrab, which refuses one of 23 characters or more.
func shortVersion(v string) string {
	const maxLength = 22
	v, _, _ = strings.Cut(v, "+") // a cache may measure it escaped
	return v[:min(len(v), maxLength)]
}

// webCache is one request to a GWebCache, held within the scope of its first connection.
type webCache struct {
	dial  dialFunc
	scope atomic.Uint32
}

func (c *webCache) ask(ctx context.Context, u *url.URL, defaultPort uint16) ([]netip.AddrPort, error) {
	body, err := c.get(ctx, u)
	if err != nil {
		return nil, err
	}
	// The user cannot mend a cache, so a bad line spoils only itself. Names are
	// not looked up: a cache has no say in where queries go.
	l := list{defaultPort: defaultPort}
	var firstBad error
	bad := 0
	err = l.read(bytes.NewReader(body), func(err error) error {
		firstBad, bad = cmp.Or(firstBad, err), bad+1
		return nil
	})
	if len(l.names) > 0 {
		firstBad = cmp.Or(firstBad, fmt.Errorf("line %d: a cache must list addresses, not names", l.names[0].line))
	}
	switch {
	case err != nil:
		return nil, err
	case firstBad != nil && len(l.addrs) == 0:
		return nil, firstBad
	case firstBad != nil:
		slog.Warn("lines of the cache left out", "count", bad+len(l.names), "first", firstBad)
	}
	return within(scope.Scope(c.scope.Load()), l.addrs)
}

func (c *webCache) get(ctx context.Context, u *url.URL) ([]byte, error) {
	client := http.Client{
		Timeout:   webCacheTimeout,
		Transport: &http.Transport{DialContext: c.connect, DisableKeepAlives: true, MaxResponseHeaderBytes: 64 << 10},
		CheckRedirect: func(_ *http.Request, via []*http.Request) error {
			if len(via) > maxRedirects {
				return fmt.Errorf("more than %d redirects", maxRedirects)
			}
			return nil
		},
	}
	request := &http.Request{URL: u, Header: http.Header{"User-Agent": {version.Agent()}}}
	reply, err := client.Do(request.WithContext(ctx))
	if err != nil {
		return nil, errors.Unwrap(err) // without the URL, which the caller adds
	}
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("the cache answered %d %s", reply.StatusCode, http.StatusText(reply.StatusCode))
	}
	body, err := io.ReadAll(io.LimitReader(reply.Body, maxWebCacheBody+1))
	if len(body) > maxWebCacheBody {
		return nil, errors.New("the answer is over the limit of 1 MiB")
	}
	return body, err
}

// connect checks each address before it is dialled, so that neither a redirect
// nor a name that changes its address can lead into another scope.
func (c *webCache) connect(ctx context.Context, network, address string) (net.Conn, error) {
	allowed := scope.Scope(c.scope.Load())
	errLeaves := fmt.Errorf("refused a redirect from a %s cache to %s", allowed, strconv.Quote(address))
	h, err := parseHost(address, 0)
	if err != nil {
		return nil, err
	}
	if allowed == scope.Loopback && !h.ip.IsValid() && h.name != "localhost" {
		return nil, errLeaves // the look-up alone would leave the machine
	}
	addrs, err := h.resolve(ctx)
	for _, addr := range addrs {
		if allowed != scope.None && scope.OfPeer(addr) != allowed {
			continue
		}
		var conn net.Conn
		conn, err = c.dial(ctx, network, addr.String())
		if err == nil {
			c.scope.Store(uint32(scope.OfPeer(addr)))
			return conn, nil
		}
	}
	return nil, cmp.Or(err, errLeaves)
}
