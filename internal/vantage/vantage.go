// Package vantage gathers what one server can see, for the API, the metrics
// and the history to read.
package vantage

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/fleet"
	"github.com/horizond/horizond/internal/networks"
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

// Point is one server's sources of figures.
type Point struct {
	Engine   Engine
	Networks *networks.Board
	// Fleet is nil outside a fleet.
	Fleet Fleet
}

// Traffic sums the message types of one direction of a loop.
func Traffic(byType map[string]engine.Traffic) (sum engine.Traffic) {
	for _, t := range byType {
		sum.Messages += t.Messages
		sum.Bytes += t.Bytes
	}
	return sum
}

// Tally is a count with its name.
type Tally[N int | uint64] struct {
	Name  string
	Count N
}

// Top returns up to n of the largest counts above zero, and the sum of the rest.
func Top[N int | uint64](counts map[string]N, n int) (top []Tally[N], rest N) {
	for name, count := range counts {
		if count > 0 {
			top = append(top, Tally[N]{name, count})
		}
	}
	slices.SortFunc(top, func(a, b Tally[N]) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), cmp.Compare(a.Name, b.Name))
	})
	n = min(n, len(top))
	for _, t := range top[n:] {
		rest += t.Count
	}
	return top[:n], rest
}
