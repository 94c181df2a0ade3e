package garbage

import "testing"

func TestOnlyALargeHeapIsCollectedSooner(t *testing.T) {
	for mib, want := range map[uint64]int{0: 100, 24: 100, 48: 50, 96: 25, 1 << 20: 25} {
		if got := percentFor(mib << 20); got != want {
			t.Errorf("%d MiB: got %d%%, want %d%%", mib, got, want)
		}
	}
}
