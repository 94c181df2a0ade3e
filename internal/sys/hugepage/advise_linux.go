package hugepage

import "golang.org/x/sys/unix"

// advise may fail, as on a kernel without huge pages. The memory is then as it was.
func advise(region []byte) { _ = unix.Madvise(region, unix.MADV_HUGEPAGE) }
