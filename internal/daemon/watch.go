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

	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/network"
	"github.com/horizond/horizond/internal/sys/usage"
)

// renewSourceAfter keeps within what host caches allow: 3 requests in 10 minutes.
const renewSourceAfter = 5 * time.Minute

// Watch is a network to measure, and where to start.
type Watch struct {
	Network network.Network
	// Source is an address, a file or a URL.
	Source string
	// Addrs stand in for an empty Source.
	Addrs []netip.AddrPort
}

// source is the addresses of a [Watch]. It is read again from time to time, and
// keeps what it had if that fails.
type source struct {
	read  func(context.Context) ([]netip.AddrPort, error)
	addrs []netip.AddrPort
	due   time.Time
}

// openSource fails on what only the user can mend: a bad file or a bad address.
// A host that is down may be up again later.
func openSource(ctx context.Context, w Watch, now time.Time) (*source, error) {
	if w.Source == "" {
		return &source{read: func(context.Context) ([]netip.AddrPort, error) { return w.Addrs, nil }}, nil
	}
	load := func(ctx context.Context) ([]netip.AddrPort, error) { return w.Network.LoadSeeds(ctx, w.Source) }
	if w.Network.IsSeedURL(w.Source) {
		return &source{read: load}, nil
	}
	if _, err := os.Stat(w.Source); err == nil || !isAddress(w.Source) {
		addrs, err := load(ctx)
		if errors.Is(err, fs.ErrNotExist) {
			err = fmt.Errorf("%w; to name a host, add its port", err)
		}
		return &source{read: load, addrs: addrs, due: now.Add(renewSourceAfter)}, err
	}
	resolve := func(ctx context.Context) ([]netip.AddrPort, error) {
		return seeds.Resolve(ctx, w.Source, w.Network.Port)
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

func (s *source) renew(ctx context.Context, now time.Time) error {
	if now.Before(s.due) {
		return nil
	}
	s.due = now.Add(renewSourceAfter)
	addrs, err := s.read(ctx)
	if err == nil {
		s.addrs = addrs
	}
	return err
}
