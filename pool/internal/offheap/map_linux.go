//go:build !race

package offheap

import "golang.org/x/sys/unix"

func mapMemory(size int) (region []byte, unmap func()) {
	region, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		panic("out of memory: " + err.Error())
	}
	return region, func() { _ = unix.Munmap(region) }
}

// prepare asks for a huge page, and has it faulted in meanwhile. A kernel may refuse both.
// The second changes no contents, so it does no harm if the region is in use or gone by then.
func prepare(region []byte) {
	_ = unix.Madvise(region, unix.MADV_HUGEPAGE)
	go func() { _ = unix.Madvise(region, unix.MADV_POPULATE_WRITE) }()
}
