//go:build !linux || race

package offheap

// mapMemory uses the Go heap, which is the only memory that the race detector watches.
func mapMemory(size int) (region []byte, unmap func()) { return make([]byte, size), func() {} }

func prepare([]byte) {}
