package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strconv"
	"strings"

	"github.com/horizond/horizond/internal/scope"
	"github.com/horizond/horizond/internal/seeds"
)

const gnutellaPort = 6346

// withPort returns address as HOST:PORT, with port if it names none.
func withPort(address string, port int) string {
	if _, _, err := net.SplitHostPort(address); err == nil {
		return address
	}
	return net.JoinHostPort(strings.Trim(address, "[]"), strconv.Itoa(port))
}

// resolveAll returns the addresses that the values of a flag name.
func resolveAll(ctx context.Context, flag string, values []string, port uint16) (all []netip.AddrPort, err error) {
	for _, value := range values {
		addrs, err := seeds.Resolve(ctx, value, port)
		if errors.As(err, new(*net.DNSError)) {
			return nil, fmt.Errorf("%s: %w", flag, err)
		} else if err != nil {
			return nil, usagef("%s: %w", flag, err)
		}
		all = append(all, addrs...)
	}
	return all, nil
}

// parsePrefixes reads the values of a flag as networks or single addresses.
func parsePrefixes(flag string, values []string) (scope.Prefixes, error) {
	var prefixes scope.Prefixes
	for _, value := range values {
		prefix, err := netip.ParsePrefix(value)
		if ip, ipErr := netip.ParseAddr(value); ipErr == nil {
			prefix, err = ip.Prefix(ip.BitLen())
		}
		if err != nil {
			return nil, usagef("%s: %q is not a network such as 192.168.0.0/16", flag, value)
		}
		prefixes = append(prefixes, prefix.Masked())
	}
	return prefixes, nil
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

// checkAddress finds a mistyped HOST:PORT before it is dialled again and again.
func checkAddress(what, address string) error {
	_, port, err := net.SplitHostPort(address)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || strings.ContainsAny(address, "/ ") {
		return usagef("%s: %q is not HOST:PORT, such as 127.0.0.1:6346", what, address)
	}
	return nil
}
