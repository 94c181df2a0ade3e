package network

import (
	"slices"
	"strings"

	"github.com/dustin/go-humanize/english"

	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/sys/usage"
)

// List is several networks. The first is the default.
type List []Network

// Find returns the network called name, or a usage error that names the others.
func (l List) Find(name string) (Network, error) {
	base, variant, hasVariant := strings.Cut(name, ":")
	for _, n := range l {
		if n.Name == name || n.ShortName == name && name != "" {
			return n, nil
		}
		if own, _, _ := strings.Cut(n.Name, ":"); own == base && hasVariant && n.Variant != nil {
			n, err := n.Variant(variant)
			if err != nil {
				return n, usage.Errorf("%q: %w", name, err)
			}
			return n, nil
		}
	}
	return Network{}, usage.Errorf("%q is not one of %s", name, strings.Join(l.Names(), ", "))
}

// Where returns the networks that keep accepts.
func (l List) Where(keep func(Network) bool) List {
	return slices.DeleteFunc(slices.Clone(l), func(n Network) bool { return !keep(n) })
}

// Names returns the networks' names.
func (l List) Names() []string {
	names := make([]string, len(l))
	for i, n := range l {
		names[i] = n.Name
	}
	return names
}

// String returns the names as "a, b or c".
func (l List) String() string { return english.WordSeries(l.Names(), "or") }

// Decoders returns the networks as package decode sees them.
func (l List) Decoders() []decode.Protocol {
	decoders := make([]decode.Protocol, len(l))
	for i, n := range l {
		decoders[i] = n.Decoder()
	}
	return decoders
}
