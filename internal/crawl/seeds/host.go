package seeds

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"

	"github.com/horizond/horizond/internal/netutil/scope"
)

// AskHost returns the seeds that ask gets from the host in source, which is
// scheme:host:port or scheme://host:port. It tries each of the host's addresses
// in turn, and believes one only about its own scope.
func AskHost(
	ctx context.Context, source string, defaultPort uint16, ask func(context.Context, netip.AddrPort) ([]netip.AddrPort, error),
) ([]netip.AddrPort, error) {
	_, hostport, _ := strings.Cut(source, ":")
	hosts, err := Resolve(ctx, strings.Trim(hostport, "/"), defaultPort)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source, err)
	}
	for _, host := range hosts {
		var addrs []netip.AddrPort
		addrs, err = ask(ctx, host)
		if err == nil {
			var l list
			l.add(addrs...)
			addrs, err = within(scope.OfPeer(host), l.addrs)
		}
		if err == nil {
			return addrs, nil
		}
	}
	return nil, downError{fmt.Errorf("%s: %w", source, err)}
}

// downError is the failure of a host that was asked for seeds.
type downError struct{ error }

func (e downError) Unwrap() error { return e.error }

// IsDown reports whether an error from loading seeds may pass without the user's help, unlike a bad file or URL.
func IsDown(err error) bool {
	return errors.As(err, new(downError)) || errors.As(err, new(*net.DNSError))
}
