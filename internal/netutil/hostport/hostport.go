// Package hostport handles HOST:PORT as people type it.
package hostport

import (
	"net"
	"strconv"
	"strings"

	"github.com/horizond/horizond/internal/sys/usage"
)

// WithPort returns address as HOST:PORT, with port if it names none.
func WithPort(address string, port int) string {
	if _, _, err := net.SplitHostPort(address); err == nil {
		return address
	}
	return net.JoinHostPort(strings.Trim(address, "[]"), strconv.Itoa(port))
}

// Check finds a mistyped HOST:PORT before it is dialled again and again.
func Check(what, address string) error {
	_, port, err := net.SplitHostPort(address)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || strings.ContainsAny(address, "/ ") {
		return usage.Errorf("%s: %q is not HOST:PORT, such as 127.0.0.1:6346", what, address)
	}
	return nil
}
