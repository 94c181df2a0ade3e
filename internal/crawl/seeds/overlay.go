package seeds

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"strings"

	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/text/textfile"
)

// overlayOf returns "onion", "i2p" or "cjdns" for a name in such an overlay network, and otherwise nothing.
// No resolver is ever asked about one, since that would tell others whom the user looks for.
func overlayOf(name string) string {
	name = strings.TrimSuffix(name, ".")
	if dot := strings.LastIndexByte(name, '.'); dot >= 0 {
		if suffix := strings.ToLower(name[dot+1:]); suffix == "onion" || suffix == "i2p" || suffix == "cjdns" {
			return suffix
		}
	}
	return ""
}

// KeyCheck returns the key of a seed as its network writes it, or says why no node can be there.
type KeyCheck func(node.Key) (node.Key, error)

func (h host) overlayKey(check KeyCheck) (node.Key, error) {
	key, err := node.ParseKey(fmt.Sprintf("%s:%d", strings.ToLower(strings.TrimSuffix(h.name, ".")), h.port))
	if err != nil {
		return key, err
	}
	return check(key)
}

// ResolveKeys is [Resolve] for a network that also has nodes in overlay networks.
func ResolveKeys(ctx context.Context, hostport string, defaultPort uint16, check KeyCheck) ([]node.Node, error) {
	l := list{defaultPort: defaultPort}
	if h, err := parseHost(strings.TrimSpace(hostport), defaultPort); err == nil && overlayOf(h.name) != "" {
		l.overlays = []host{h}
	} else if l.addrs, err = Resolve(ctx, hostport, defaultPort); err != nil {
		return nil, err
	}
	return l.nodes(check)
}

// LoadKeys is [Load] for such a network's files.
func LoadKeys(ctx context.Context, path string, defaultPort uint16, check KeyCheck) ([]node.Node, error) {
	return textfile.ReadFile(path, func(r io.Reader) ([]node.Node, error) {
		l := list{defaultPort: defaultPort, keepOverlays: true}
		if err := l.readAndResolve(ctx, r); err != nil {
			return nil, err
		}
		return l.nodes(check)
	})
}

// nodes returns the entries that pass check, at least one.
func (l *list) nodes(check KeyCheck) (nodes []node.Node, failure error) {
	failed := 0
	keep := func(key node.Key, err error, place func() string) {
		if err == nil {
			nodes = append(nodes, node.Node{Key: key})
		} else if failed++; failed == 1 {
			failure = fmt.Errorf("%s: %w", place(), err)
		}
	}
	for _, addr := range l.addrs {
		key, err := check(node.At(addr))
		keep(key, err, addr.String)
	}
	for _, h := range l.overlays {
		key, err := h.overlayKey(check)
		keep(key, err, func() string { return h.name })
	}
	if len(nodes) == 0 {
		return nil, failure
	}
	if failed > 0 {
		slog.Warn("seeds left out", "count", failed, "first", failure)
	}
	return nodes, nil
}
