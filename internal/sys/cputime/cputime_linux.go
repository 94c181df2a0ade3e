package cputime

import (
	"fmt"
	"time"

	"golang.org/x/sys/unix"
)

func of(pid int) (time.Duration, error) {
	const (
		maxPid         = 1 << 22
		schedulerClock = 2 // as clock_getcpuclockid(3) builds the ID
	)
	var t unix.Timespec
	if pid < 1 || pid > maxPid || unix.ClockGettime(int32(^pid<<3|schedulerClock), &t) != nil {
		return 0, fmt.Errorf("there is no process %d", pid)
	}
	return time.Duration(t.Nano()), nil
}
