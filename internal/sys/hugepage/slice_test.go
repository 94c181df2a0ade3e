package hugepage

import "testing"

func TestReserveKeepsItemsAndDoubles(t *testing.T) {
	var items []uint64
	copies := 0
	for i := range uint64(2 * minBytes / 8) {
		before := cap(items)
		items = append(Reserve(items, 1), i)
		if cap(items) != before {
			copies++
		}
	}
	for i, item := range items {
		if item != uint64(i) {
			t.Fatalf("item %d is %d", i, item)
		}
	}
	if copies != 22 { // 1, 2, 4, … 1<<21
		t.Errorf("%d items took %d copies", len(items), copies)
	}
}
