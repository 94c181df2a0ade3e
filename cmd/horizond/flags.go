package main

import (
	"bytes"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"time"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/sys/usage"
)

// parsePrefixes reads the values of a flag as networks or single addresses.
func parsePrefixes(flag string, values []string) (scope.Prefixes, error) {
	var prefixes scope.Prefixes
	for _, value := range values {
		prefix, err := parsePrefix(value)
		if err != nil {
			return nil, usage.Errorf("%s: %q is not a network such as 192.168.0.0/16", flag, value)
		}
		prefixes = append(prefixes, prefix)
	}
	return prefixes, nil
}

// parsePrefix reads a network or a single address. IPv4 within IPv6 becomes IPv4, as nodes' addresses do.
func parsePrefix(text string) (netip.Prefix, error) {
	const mappedBits = 96
	prefix, err := netip.ParsePrefix(text)
	if ip, ipErr := netip.ParseAddr(text); ipErr == nil {
		prefix, err = ip.Prefix(ip.BitLen())
	}
	if prefix.Addr().Is4In6() && prefix.Bits() >= mappedBits {
		prefix = netip.PrefixFrom(prefix.Addr().Unmap(), prefix.Bits()-mappedBits)
	}
	return prefix.Masked(), err
}

// parseTrust reads the values of --trust.
func parseTrust(values []string) (scope.Prefixes, error) {
	switch {
	case len(values) == 0:
		return engine.DefaultConfig().Trust, nil
	case slices.Equal(values, []string{"none"}):
		return nil, nil
	}
	return parsePrefixes("--trust", values)
}

// secretFlag is embedded by every command that can authenticate.
type secretFlag struct {
	AuthSecretFile string `placeholder:"FILE" help:"File with a secret that nodes prove to each other."`
}

// secret returns nil without the flag. What editors add around text is no part of it.
func (f secretFlag) secret() ([]byte, error) {
	if f.AuthSecretFile == "" {
		return nil, nil
	}
	content, err := os.ReadFile(f.AuthSecretFile)
	if err != nil {
		return nil, fmt.Errorf("--auth-secret-file: %w", err)
	}
	secret := bytes.TrimSpace(bytes.TrimPrefix(content, []byte("\ufeff")))
	if len(secret) == 0 {
		return nil, fmt.Errorf("--auth-secret-file: %s is empty; fill it, for example with `openssl rand -hex 32`", f.AuthSecretFile)
	}
	return secret, nil
}

// outageFlag is embedded by the commands that crawl.
type outageFlag struct {
	OutageWait outageWait `default:"30s" placeholder:"DURATION" help:"How long a crawl waits once the nodes that had answered have all stopped (default: ${default})."`
}

type outageWait time.Duration

func (w *outageWait) UnmarshalText(text []byte) error {
	d, err := time.ParseDuration(string(text))
	if err != nil || d < 0 {
		return fmt.Errorf("%q is not a duration such as 30s", text)
	}
	*w = outageWait(d)
	return nil
}

// outageWait is never 0, which a crawl would take for its default.
func (f outageFlag) outageWait() time.Duration { return max(time.Duration(f.OutageWait), 1) }
