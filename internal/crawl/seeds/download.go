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
	"sync/atomic"
	"time"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/sys/version"
)

const (
	downloadTimeout = 20 * time.Second
	maxDownload     = 1 << 20
	maxRedirects    = 5
)

type dialFunc func(ctx context.Context, network, address string) (net.Conn, error)

// Download returns the peers that an HTTP server lists, in any form that a file may have. It is believed only about
// its own scope. query is for a URL that has none.
func Download(ctx context.Context, source, query string, defaultPort uint16) ([]netip.AddrPort, error) {
	d := download{dial: new(net.Dialer).DialContext}
	return d.run(ctx, source, query, defaultPort)
}

// download is one request, held within the scope of its first connection.
type download struct {
	dial  dialFunc
	scope atomic.Uint32
}

func (d *download) run(ctx context.Context, source, query string, defaultPort uint16) ([]netip.AddrPort, error) {
	u, err := url.Parse(source)
	if err != nil {
		return nil, fmt.Errorf("not a URL: %w", errors.Unwrap(err))
	}
	name := u.Redacted()
	if _, err := parseHost(u.Host, 1); err != nil { // any port will do
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	u.RawQuery = cmp.Or(u.RawQuery, query)
	addrs, err := d.ask(ctx, u, defaultPort)
	if err != nil {
		return nil, downError{fmt.Errorf("%s: %w", name, err)}
	}
	return addrs, nil
}

func (d *download) ask(ctx context.Context, u *url.URL, defaultPort uint16) ([]netip.AddrPort, error) {
	body, err := d.get(ctx, u)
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
	return within(scope.Scope(d.scope.Load()), l.addrs)
}

func (d *download) get(ctx context.Context, u *url.URL) ([]byte, error) {
	client := http.Client{
		Timeout:   downloadTimeout,
		Transport: &http.Transport{DialContext: d.connect, DisableKeepAlives: true, MaxResponseHeaderBytes: 64 << 10},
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
	body, err := io.ReadAll(io.LimitReader(reply.Body, maxDownload+1))
	if len(body) > maxDownload {
		return nil, errors.New("the answer is over the limit of 1 MiB")
	}
	return body, err
}

// connect checks each address before it is dialled, so that neither a redirect
// nor a name that changes its address can lead into another scope.
func (d *download) connect(ctx context.Context, network, address string) (net.Conn, error) {
	allowed := scope.Scope(d.scope.Load())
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
		conn, err = d.dial(ctx, network, addr.String())
		if err == nil {
			d.scope.Store(uint32(scope.OfPeer(addr)))
			return conn, nil
		}
	}
	return nil, cmp.Or(err, errLeaves)
}
