// Package seeds finds the addresses from which to enter a network: in files, in
// earlier crawls, and at hosts that list them.
package seeds

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/sys/usage"
	"github.com/horizond/horizond/internal/text/textfile"
)

const lookupTimeout = 10 * time.Second

var errEmpty = errors.New("lists no address")

// Load returns the distinct addresses that source lists, at least one. source is
// a file, "-" for stdin, or the URL of a list.
//
// A server is believed only about addresses of its own scope, since the user
// gave no other. What is left out is logged to the default logger.
func Load(ctx context.Context, source string, defaultPort uint16) ([]netip.AddrPort, error) {
	switch scheme, _, isURL := strings.Cut(source, "://"); {
	case !isURL:
		return textfile.ReadFile(source, func(r io.Reader) ([]netip.AddrPort, error) {
			return readFile(ctx, r, defaultPort)
		})
	case strings.EqualFold(scheme, "http"), strings.EqualFold(scheme, "https"):
		return Download(ctx, source, "", defaultPort)
	default:
		return nil, fmt.Errorf("cannot read seeds from %s://; give a file, http://, https:// or a URL of this network's own", scheme)
	}
}

func readFile(ctx context.Context, r io.Reader, defaultPort uint16) ([]netip.AddrPort, error) {
	l := list{defaultPort: defaultPort}
	if err := l.readAndResolve(ctx, r); err != nil {
		return nil, err
	}
	return l.addrs, nil
}

// readAndResolve fails unless it finds a seed.
func (l *list) readAndResolve(ctx context.Context, r io.Reader) error {
	if err := l.read(r, func(err error) error { return err }); err != nil {
		return err
	}
	failure := errEmpty
	for _, name := range l.names {
		// A list outlives some of its names, and the rest of it is still good.
		addrs, err := name.resolve(ctx)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			failure = fmt.Errorf("line %d: %w", name.line, err)
			slog.Warn("seed left out", "error", failure)
		}
		l.add(addrs...)
	}
	if len(l.addrs)+len(l.overlays) == 0 {
		return failure
	}
	return nil
}

// Resolve returns the addresses of ip:port, [ipv6]:port or name:port. The port
// may be left out.
func Resolve(ctx context.Context, hostport string, defaultPort uint16) ([]netip.AddrPort, error) {
	h, err := parseHost(strings.TrimSpace(hostport), defaultPort)
	if err != nil {
		return nil, fmt.Errorf("%q: %w", hostport, err)
	}
	return h.resolve(ctx)
}

// ResolveAll returns the addresses that the values of a flag name.
func ResolveAll(ctx context.Context, flag string, values []string, port uint16) (all []netip.AddrPort, err error) {
	for _, value := range values {
		addrs, err := Resolve(ctx, value, port)
		if errors.As(err, new(*net.DNSError)) {
			return nil, fmt.Errorf("%s: %w", flag, err)
		} else if err != nil {
			return nil, usage.Errorf("%s: %w", flag, err)
		}
		all = append(all, addrs...)
	}
	return all, nil
}

// host is an address or, if ip is invalid, a name.
type host struct {
	name    string
	ip      netip.Addr
	port    uint16
	hasPort bool
	line    int
}

var (
	errNotHost = errors.New("not an address such as 192.0.2.1:6346, [2001:db8::1]:6346 or example.org:6346")
	errPort    = errors.New("the port is not a number from 1 to 65535")
)

func parseHost(text string, defaultPort uint16) (host, error) {
	h := host{name: strings.TrimSuffix(strings.TrimPrefix(text, "["), "]"), port: defaultPort}
	if name, port, err := net.SplitHostPort(text); err == nil {
		h.port = parsePort(port)
		if h.port == 0 && overlayOf(name) != "i2p" {
			return h, errPort
		}
		h.name, h.hasPort = name, true
	} else if overlayOf(h.name) == "i2p" { // which has no ports, and writes 0 for one
		h.port, h.hasPort = 0, true
	}
	if ip, err := netip.ParseAddr(h.name); err == nil {
		h.ip = ip.Unmap()
		if !canBePeer(h.ip) {
			return h, errors.New("no peer can have this address")
		}
	} else if !isName(h.name) {
		return h, errNotHost
	}
	return h, nil
}

// parsePort returns 0 for what is no port.
func parsePort(text string) uint16 {
	port, ok := textfile.WholeNumber([]byte(text))
	if !ok || port > math.MaxUint16 {
		return 0
	}
	return uint16(port)
}

const nameLetters = "abcdefghijklmnopqrstuvwxyz0123456789-_."

// canBePeer also checks the zone, in which netip accepts any text.
func canBePeer(ip netip.Addr) bool {
	return scope.Of(ip) != scope.None && strings.Trim(strings.ToLower(ip.Zone()), nameLetters) == ""
}

// isName rejects a last label of digits, so that a mistyped address is never
// sent to a name server.
func isName(name string) bool {
	labels := strings.Split(strings.ToLower(strings.TrimSuffix(name, ".")), ".")
	return len(name) <= 253 && strings.Trim(labels[len(labels)-1], "0123456789") != "" &&
		!slices.ContainsFunc(labels, func(label string) bool {
			return label == "" || strings.Trim(label, nameLetters) != ""
		})
}

func (h host) resolve(ctx context.Context) ([]netip.AddrPort, error) {
	if h.ip.IsValid() {
		return []netip.AddrPort{netip.AddrPortFrom(h.ip, h.port)}, nil
	}
	if overlayOf(h.name) != "" {
		return nil, fmt.Errorf("%s is in an overlay network, where this kind of node cannot be", h.name)
	}
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip", h.name)
	if err != nil {
		return nil, err
	}
	var l list
	for _, ip := range ips {
		l.add(netip.AddrPortFrom(ip, h.port))
	}
	if len(l.addrs) == 0 {
		return nil, fmt.Errorf("%s has no address that a peer can have", h.name)
	}
	return l.addrs, nil
}

// within keeps what a cache of the given scope may be believed about.
func within(cache scope.Scope, addrs []netip.AddrPort) ([]netip.AddrPort, error) {
	listed := len(addrs)
	addrs = slices.DeleteFunc(addrs, func(addr netip.AddrPort) bool { return scope.OfPeer(addr) != cache })
	switch {
	case listed == 0:
		return nil, errEmpty
	case len(addrs) == 0:
		return nil, fmt.Errorf("a %s cache may name only %[1]s peers, and this one names none; to use its list, save it to a file", cache)
	case len(addrs) < listed:
		slog.Warn("seeds outside the cache's scope left out", "scope", cache, "count", listed-len(addrs))
	}
	return addrs, nil
}
