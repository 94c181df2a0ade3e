// Package blocks has lists that grow a block at a time. A slice that grows is copied
// over and over, and its old copies take more memory than it does itself.
package blocks

// listBlock is even, so that items which are appended in pairs stay together.
const listBlock = 4096

// List is a list of items. The zero value is empty.
type List[T any] struct {
	full [][]T
	last []T
}

// Len returns the number of items.
func (l *List[T]) Len() int { return len(l.full)*listBlock + len(l.last) }

// At returns item i.
func (l *List[T]) At(i int) T {
	if i/listBlock == len(l.full) {
		return l.last[i%listBlock]
	}
	return l.full[i/listBlock][i%listBlock]
}

// Append adds items at the end.
func (l *List[T]) Append(items ...T) {
	for _, item := range items {
		if len(l.last) == listBlock {
			l.full, l.last = append(l.full, l.last), make([]T, 0, listBlock)
		}
		l.last = append(l.last, item)
	}
}

// Blocks returns the items in order, as slices of the list's own. No pair is split.
func (l *List[T]) Blocks() [][]T { return append(l.full[:len(l.full):len(l.full)], l.last) }
