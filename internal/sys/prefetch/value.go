package prefetch

import "unsafe"

// Value starts loading what p points to.
func Value[T any](p *T) { Bytes(unsafe.Slice((*byte)(unsafe.Pointer(p)), unsafe.Sizeof(*p))) }
