package main

import (
	"fmt"
	"log/slog"
	"maps"
	"math/bits"
	"slices"

	"github.com/horizond/horizond/internal/sim"
)

// logFirstOffences logs the 1st, 2nd, 4th, 8th… offence of each kind, since one
// crawl can commit one at every node.
func logFirstOffences(log *slog.Logger) func(sim.Offence) {
	return func(o sim.Offence) {
		if bits.OnesCount(uint(o.Count)) == 1 {
			log.Warn("offence", "kind", o.Kind, "by", o.By, "node", o.Node, "count", o.Count)
		}
	}
}

func printOffences(counts map[string]int) {
	if len(counts) == 0 {
		fmt.Println("no offences")
	}
	for _, kind := range slices.Sorted(maps.Keys(counts)) {
		fmt.Println("offence", kind, counts[kind])
	}
}
