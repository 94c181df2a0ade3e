// The benchmark of verdicts adds this file to cmd/horizond, to make a slower build.

package main

import (
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// For each 3 ms that the server works, one more is spent here.
func init() {
	used := func(clock int32) int64 {
		var t unix.Timespec
		_ = unix.ClockGettime(clock, &t)
		return t.Nano()
	}
	go func() {
		runtime.LockOSThread()
		for range time.Tick(2 * time.Millisecond) {
			for due := used(unix.CLOCK_PROCESS_CPUTIME_ID) / 4; used(unix.CLOCK_THREAD_CPUTIME_ID) < due; {
			}
		}
	}()
}
