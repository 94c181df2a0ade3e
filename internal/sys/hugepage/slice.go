// Package hugepage makes slices whose memory, if they are large, comes in huge pages.
// Filling one takes fewer page faults, and reading it at random fewer TLB misses.
package hugepage

import "unsafe"

// minBytes keeps a page that is partly used a small share of the slice.
const minBytes = 8 << 20

// Make is make([]T, length, capacity).
func Make[T any](length, capacity int) []T {
	items := make([]T, length, capacity)
	var item T
	if size := capacity * int(unsafe.Sizeof(item)); size >= minBytes {
		advise(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(items))), size))
	}
	return items
}

// Reserve makes room for n more items. It doubles, where append would copy a
// long slice five times over.
func Reserve[T any](items []T, n int) []T {
	if len(items)+n <= cap(items) {
		return items
	}
	return append(Make[T](0, max(2*cap(items), len(items)+n)), items...)
}
