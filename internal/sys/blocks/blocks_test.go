package blocks

import (
	"math/rand"
	"slices"
	"testing"
)

func TestListHoldsWhatASliceWould(t *testing.T) {
	for _, pairs := range []int{0, 1, listBlock/2 - 1, listBlock / 2, listBlock/2 + 1, 2 * listBlock} {
		var list List[int]
		var want []int
		for i := range pairs {
			list.Append(i, -i)
			want = append(want, i, -i)
		}
		if list.Len() != len(want) || !slices.Equal(slices.Concat(list.Blocks()...), want) {
			t.Fatalf("%d pairs gave %d items, or the wrong ones", pairs, list.Len())
		}
		for i, item := range want {
			if list.At(i) != item {
				t.Fatalf("of %d pairs, item %d is %d", pairs, i, list.At(i))
			}
		}
		if slices.ContainsFunc(list.Blocks(), func(block []int) bool { return len(block)%2 == 1 }) {
			t.Errorf("of %d pairs, one is split", pairs)
		}
	}
}

func TestRowsHoldWhatSlicesWould(t *testing.T) {
	random := rand.New(rand.NewSource(1))
	var rows Rows[int]
	var want [][]int
	for _, keep := range []int{0, 2*rowsBlock + 1, 2 * rowsBlock, rowsBlock - 1, 0} {
		rows.Truncate(keep)
		want = want[:keep]
		for range 3 * rowsBlock {
			row := random.Perm(random.Intn(5))
			rows.Append(row)
			want = append(want, slices.Clone(row))
			clear(row)
		}
		if rows.Len() != len(want) {
			t.Fatalf("there are %d rows, not %d", rows.Len(), len(want))
		}
		for i, row := range want {
			if got := rows.At(uint32(i)); !slices.Equal(got, row) {
				t.Fatalf("after keeping %d, row %d is %v, not %v", keep, i, got, row)
			}
		}
	}
}
