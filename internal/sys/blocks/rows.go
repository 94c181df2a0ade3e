package blocks

import "github.com/horizond/horizond/internal/sys/prefetch"

const rowsBlock = 1024

// Rows is a list of slices, held back to back. Any 1,024 rows have fewer than 2³² items.
// The zero value is empty.
type Rows[T any] struct {
	blocks []rowBlock[T]
	count  uint32
}

type rowBlock[T any] struct {
	items []T
	ends  *[rowsBlock]uint32
}

func (b *rowBlock[T]) start(row uint32) uint32 {
	if row == 0 {
		return 0
	}
	return b.ends[row-1]
}

// Len returns the number of rows.
func (r *Rows[T]) Len() int { return int(r.count) }

// At returns row i. The slice is the list's own, and valid until the row is truncated.
func (r *Rows[T]) At(i uint32) []T {
	b, row := &r.blocks[i/rowsBlock], i%rowsBlock
	return b.items[b.start(row):b.ends[row]]
}

// Prefetch starts loading the bounds of row i, which At reads.
func (r *Rows[T]) Prefetch(i uint32) { prefetch.Value(&r.blocks[i/rowsBlock].ends[i%rowsBlock]) }

// Append adds a copy of items as a row.
func (r *Rows[T]) Append(items []T) {
	if int(r.count/rowsBlock) == len(r.blocks) {
		r.addBlock()
	}
	b, row := &r.blocks[r.count/rowsBlock], r.count%rowsBlock
	b.items = append(b.items[:b.start(row)], items...)
	b.ends[row] = uint32(len(b.items))
	r.count++
}

// addBlock expects about as many items as the block before has.
func (r *Rows[T]) addBlock() {
	room := 0
	if len(r.blocks) > 0 {
		room = len(r.blocks[len(r.blocks)-1].items)
	}
	r.blocks = append(r.blocks, rowBlock[T]{make([]T, 0, room+room/16), new([rowsBlock]uint32)})
}

// Truncate keeps the first n rows, and the room of the others.
func (r *Rows[T]) Truncate(n int) { r.count = uint32(n) }
