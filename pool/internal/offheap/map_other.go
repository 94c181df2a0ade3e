//go:build !linux

package offheap

// mapMemory falls back on the Go heap.
func mapMemory(size int) (region []byte, unmap func()) { return make([]byte, size), func() {} }

func prepare([]byte) {}
