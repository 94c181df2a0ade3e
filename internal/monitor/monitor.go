// Package monitor is what readers see of a running server. The packages below
// it are those readers: the page and API, the metrics, the history and the fleet.
package monitor

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/monitor/fleet"
	"github.com/horizond/horizond/pool"
)

// Engine is the part of [engine.Engine] that only reads.
type Engine interface {
	Snapshot() *engine.Snapshot
	Links(after uint64, limit int) []engine.Link
	Peers(after netip.AddrPort, limit int) []pool.Peer
}

// Fleet is the part of [fleet.Fleet] that only reads.
type Fleet interface{ Status() fleet.Status }

// Sources are where one server's figures come from.
type Sources struct {
	Engine   Engine
	Networks *Networks
	// Fleet is nil outside a fleet.
	Fleet Fleet
	// Census is nil if no nodes are kept.
	Census census.Reader
}

// Traffic sums the message types of one direction of a loop.
func Traffic(byType map[string]engine.Traffic) (sum engine.Traffic) {
	for _, t := range byType {
		sum.Messages += t.Messages
		sum.Bytes += t.Bytes
	}
	return sum
}

// NamedCount is a count with its name.
type NamedCount[N int | uint64] struct {
	Name  string
	Count N
}

// Top returns up to n of the largest counts above zero, and the sum of the rest.
func Top[N int | uint64](counts map[string]N, n int) (top []NamedCount[N], rest N) {
	for name, count := range counts {
		if count > 0 {
			top = append(top, NamedCount[N]{name, count})
		}
	}
	slices.SortFunc(top, func(a, b NamedCount[N]) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), cmp.Compare(a.Name, b.Name))
	})
	n = min(n, len(top))
	for _, t := range top[n:] {
		rest += t.Count
	}
	return top[:n], rest
}
