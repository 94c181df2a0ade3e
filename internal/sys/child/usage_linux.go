package child

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

func dieWithParent(cmd *exec.Cmd) {
	// Its own group keeps a terminal's Ctrl-C from ending it before the parent has finished.
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
}

// CPU returns the time that all threads have run, in user and kernel mode.
func (p *Process) CPU() (time.Duration, error) {
	const schedulerClock = 2 // as clock_getcpuclockid(3) builds the ID
	var t unix.Timespec
	err := unix.ClockGettime(int32(^p.Pid()<<3|schedulerClock), &t)
	return time.Duration(t.Nano()), err
}

// Resident returns the bytes that the process has in memory, now and at its peak.
func (p *Process) Resident() (now, peak int64, err error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Pid()))
	for line := range strings.Lines(string(status)) {
		_, _ = fmt.Sscanf(line, "VmRSS: %d", &now) // other lines leave them alone
		_, _ = fmt.Sscanf(line, "VmHWM: %d", &peak)
	}
	return now << 10, peak << 10, err
}
