//go:build amd64 || arm64

// Package prefetch asks the processor to load memory that is about to be used.
package prefetch

import "unsafe"

// Line starts loading the cache line at p, and does not wait for it.
//
//go:noescape
func Line(p unsafe.Pointer)

// Span does the same for the n bytes at p, which need not all be mapped.
//
//go:noescape
func Span(p unsafe.Pointer, n int)
