//go:build amd64 || arm64

// Package prefetch asks the processor to load memory that is about to be used.
package prefetch

import "unsafe"

// Bytes starts loading b, and does not wait for it.
//
//go:noescape
func Bytes(b []byte)

// Three starts loading the cache line at each address, for the price of one
// call. An address need not be valid.
func Three[A, B, C any](a *A, b *B, c *C) {
	three(unsafe.Pointer(a), unsafe.Pointer(b), unsafe.Pointer(c))
}

//go:noescape
func three(a, b, c unsafe.Pointer)
