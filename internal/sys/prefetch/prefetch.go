//go:build amd64 || arm64

// Package prefetch asks the processor to load memory that is about to be used.
package prefetch

import "unsafe"

// Bytes starts loading b, and does not wait for it.
//
//go:noescape
func Bytes(b []byte)

// Lines starts loading the cache line in which each value starts.
func Lines[T any](values []*T) { lines(unsafe.Pointer(unsafe.SliceData(values)), len(values)) }

//go:noescape
func lines(pointers unsafe.Pointer, count int)
