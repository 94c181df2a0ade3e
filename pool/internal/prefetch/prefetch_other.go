//go:build !amd64 && !arm64

package prefetch

// Bytes does nothing on this processor.
func Bytes([]byte) {}

// Three does nothing on this processor.
func Three[A, B, C any](*A, *B, *C) {}
