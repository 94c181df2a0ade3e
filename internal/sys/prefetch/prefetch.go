//go:build amd64 || arm64

// Package prefetch asks the processor to load memory that is about to be used.
package prefetch

// Bytes starts loading b, and does not wait for it.
//
//go:noescape
func Bytes(b []byte)
