package rig

import (
	"os"
	"runtime"
	"strconv"

	"golang.org/x/sys/unix"
)

// sides is read before anything is pinned. With one processor, all sides share it.
var sides = func() (sets [3]unix.CPUSet) {
	_ = unix.SchedGetaffinity(0, &sets[Anywhere]) // cannot fail for the caller itself
	sets[ServerSide], sets[LoadSide] = sets[Anywhere], sets[Anywhere]
	for cpu := 0; sets[ServerSide].Count() > 1; cpu++ {
		sets[ServerSide].Clear(cpu)
	}
	for i := range sets[LoadSide] {
		if sets[Anywhere].Count() > 1 {
			sets[LoadSide][i] &^= sets[ServerSide][i]
		}
	}
	return sets
}()

// pinned runs start on a thread whose affinity a new process inherits.
func pinned(side Side, start func()) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var before unix.CPUSet
	_ = unix.SchedGetaffinity(0, &before)
	_ = unix.SchedSetaffinity(0, &sides[side])
	start()
	_ = unix.SchedSetaffinity(0, &before)
}

// PinSelf moves this process to one side of the machine.
func PinSelf(side Side) {
	runtime.GOMAXPROCS(sides[side].Count())
	threads, _ := os.ReadDir("/proc/self/task")
	for _, thread := range threads {
		if id, err := strconv.Atoi(thread.Name()); err == nil {
			_ = unix.SchedSetaffinity(id, &sides[side]) // the thread may have ended
		}
	}
}
