package seeds

import (
	"context"
	"fmt"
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
	return nil, fmt.Errorf("%s: %w", source, err)
}
