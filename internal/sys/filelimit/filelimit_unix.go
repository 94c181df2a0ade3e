//go:build unix

// Package filelimit tells how many descriptors this process may have open.
package filelimit

import (
	"math"
	"syscall"
)

// Get returns the limit.
func Get() int {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) != nil {
		return math.MaxInt32
	}
	return int(min(limit.Cur, math.MaxInt32))
}
