package dht

import (
	"cmp"
	"math/bits"
	"math/rand"
	"slices"
	"testing"
	"testing/quick"
)

func TestClosestAgreesWithTheWholeTable(t *testing.T) {
	agrees := func(seed, target uint64, count, which uint16, ownID bool) bool {
		tables := newTables(1+int(count)%2000, seed)
		self := int(which) % len(tables.tops)
		if ownID {
			target = tables.tops[self]
		}
		var fitting [65]int
		for _, top := range tables.tops {
			fitting[bits.LeadingZeros64(top^tables.tops[self])]++
		}
		var table []int
		for depth := range 64 {
			before := len(table)
			table = tables.appendBucket(table, self, depth)
			if len(table)-before != min(fitting[depth], bucketSize) {
				return false
			}
		}
		byDistance := func(a, b int) int { return cmp.Compare(tables.tops[a]^target, tables.tops[b]^target) }
		slices.SortFunc(table, byDistance)
		got := slices.SortedFunc(slices.Values(tables.closest(nil, self, target)), byDistance)
		return slices.Equal(got, table[:min(len(table), bucketSize)])
	}
	if err := quick.Check(agrees, &quick.Config{Rand: rand.New(rand.NewSource(1)), MaxCount: 300}); err != nil {
		t.Error(err)
	}
}
