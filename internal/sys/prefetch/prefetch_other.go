//go:build !amd64 && !arm64

package prefetch

// Bytes does nothing on this processor.
func Bytes([]byte) {}

// Lines does nothing on this processor.
func Lines[T any]([]*T) {}
