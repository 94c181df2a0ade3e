package garbage

import "testing"

func TestOnlyALargeHeapIsCollectedSooner(t *testing.T) {
	for mib, want := range map[uint64]int{0: 100, 32: 100, 64: 50, 96: 33, 1 << 20: 33} {
		if got := percentFor(mib << 20); got != want {
			t.Errorf("%d MiB: got %d%%, want %d%%", mib, got, want)
		}
	}
}
