package seeds

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"strings"

	"github.com/horizond/horizond/internal/text/textfile"
)

// FileFormat is a kind of seed file that only one network has.
type FileFormat struct {
	// Recognise is given the first bytes of a file.
	Recognise func(start []byte) bool
	// Hosts returns the file's entries, each as host:port.
	Hosts func(io.Reader) ([]string, error)
}

// LoadFile is [Load] for a file that may be in the given format.
func LoadFile(ctx context.Context, path string, defaultPort uint16, format FileFormat) ([]netip.AddrPort, error) {
	return textfile.ReadFile(path, func(r io.Reader) ([]netip.AddrPort, error) {
		const startSize = 64
		buffered := bufio.NewReader(r)
		start, _ := buffered.Peek(startSize) // the next read fails alike
		if !format.Recognise(start) {
			return readFile(ctx, buffered, defaultPort)
		}
		hosts, err := format.Hosts(buffered)
		if err != nil {
			return nil, err
		}
		return resolveHosts(ctx, hosts, defaultPort)
	})
}

// resolveHosts leaves out entries that are bad or stale, as long as one is good.
func resolveHosts(ctx context.Context, hosts []string, defaultPort uint16) ([]netip.AddrPort, error) {
	var l list
	failure, names := errEmpty, 0
	for i, text := range hosts {
		h, err := parseHost(strings.TrimSpace(text), defaultPort)
		var addrs []netip.AddrPort
		if err == nil && !h.ip.IsValid() {
			names++
		}
		if names > maxNames {
			return nil, fmt.Errorf("has more than %d host names", maxNames)
		}
		if err == nil {
			addrs, err = h.resolve(ctx)
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err != nil {
			failure = fmt.Errorf("entry %d, %.80q: %w", i+1, text, err)
			slog.Warn("seed left out", "error", failure)
		}
		l.add(addrs...)
	}
	if len(l.addrs) == 0 {
		return nil, failure
	}
	return l.addrs, nil
}
