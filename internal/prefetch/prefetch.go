//go:build amd64 || arm64

// Package prefetch asks the processor to load memory that is about to be used.
package prefetch

import "unsafe"

// Span starts loading the n bytes after p, which need not all be mapped, and
// does not wait for them.
//
//go:noescape
func Span(p unsafe.Pointer, n int)
