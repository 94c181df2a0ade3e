// Package offheap allocates large pointer-free values outside the Go heap. They
// then do not raise the collector's target, which would double their cost, and can
// lie in huge pages, which spare random reads a page-table walk each.
package offheap

import (
	"cmp"
	"runtime"
	"slices"
	"sync"
	"unsafe"
)

const chunkSize = 2 << 20 // one huge page

// Slab allocates values of one type, which must hold no pointer. It is safe for
// concurrent use. Its values are valid only while the Slab is reachable.
type Slab[T any] struct {
	mu     sync.Mutex
	chunks map[uintptr]*chunk[T] // by their start
	open   []*chunk[T]           // those with a free value; the last is used first
	spare  *chunk[T]             // the next to be opened
}

type chunk[T any] struct {
	start uintptr
	unmap func()
	free  []*T
	used  int
}

// NewSlab returns a slab whose memory is released when it is collected.
func NewSlab[T any]() *Slab[T] {
	s := &Slab[T]{chunks: map[uintptr]*chunk[T]{}}
	runtime.AddCleanup(s, func(chunks map[uintptr]*chunk[T]) {
		for _, c := range chunks {
			c.unmap()
		}
	}, s.chunks)
	return s
}

// New returns a value that is zero, or holds what an earlier one left there.
func (s *Slab[T]) New() *T {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.open) == 0 {
		s.grow()
	}
	c := s.open[len(s.open)-1]
	v := c.free[len(c.free)-1]
	c.used++
	c.free = c.free[:len(c.free)-1]
	if len(c.free) == 0 {
		s.open = s.open[:len(s.open)-1]
	}
	return v
}

// Free takes back a value from New. A chunk that falls empty goes back to the
// system, unless it is the only one with a free value.
func (s *Slab[T]) Free(v *T) {
	s.mu.Lock()
	defer s.mu.Unlock()
	start := uintptr(unsafe.Pointer(v)) &^ (chunkSize - 1)
	c := s.chunks[start]
	c.free = append(c.free, v)
	if len(c.free) == 1 {
		// Sorting the open chunks makes New favour the same few, so that the others can fall empty.
		at, _ := slices.BinarySearchFunc(s.open, start, func(c *chunk[T], start uintptr) int { return cmp.Compare(c.start, start) })
		s.open = slices.Insert(s.open, at, c)
	}
	c.used--
	if c.used == 0 && len(s.open) > 1 {
		s.open = slices.DeleteFunc(s.open, func(open *chunk[T]) bool { return open == c })
		delete(s.chunks, start)
		c.unmap()
	}
}

// Bytes returns how much memory the slab holds.
func (s *Slab[T]) Bytes() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.chunks) * chunkSize
}

// grow stays one chunk ahead, which another goroutine faults in meanwhile: a
// huge page can take milliseconds, and the caller may hold a lock.
func (s *Slab[T]) grow() {
	if s.spare == nil {
		s.spare = s.mapChunk()
	}
	s.open, s.spare = append(s.open, s.spare), nil
	if len(s.chunks) > 1 {
		s.spare = s.mapChunk()
	}
}

func (s *Slab[T]) mapChunk() *chunk[T] {
	region, unmap := mapMemory(2 * chunkSize) // enough to align; the rest is never touched
	aligned := region[-uintptr(unsafe.Pointer(&region[0]))%chunkSize:][:chunkSize]
	if len(s.chunks) > 1 { // a small slab takes no huge page
		prepare(aligned)
	}
	values := unsafe.Slice((*T)(unsafe.Pointer(&aligned[0])), chunkSize/unsafe.Sizeof(*new(T)))
	c := &chunk[T]{start: uintptr(unsafe.Pointer(&aligned[0])), unmap: unmap, free: make([]*T, len(values))}
	for i := range values {
		c.free[i] = &values[len(values)-1-i]
	}
	s.chunks[c.start] = c
	return c
}
