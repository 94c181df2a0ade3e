package child

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
)

func dieWithParent(cmd *exec.Cmd) {
	// Its own group keeps a terminal's Ctrl-C from ending it before the parent has finished.
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
}

// Resident returns the bytes that the process has in memory, now and at its peak.
func (p *Process) Resident() (now, peak int64, err error) {
	m, err := p.memory()
	return m.now, m.peak, err
}

// PeakData is the peak of [Process.Resident] without the pages of the program's
// file, whose number depends on the state of the page cache.
func (p *Process) PeakData() (int64, error) {
	m, err := p.memory()
	return m.peak - m.file, err
}

type memory struct{ now, peak, file int64 }

func (p *Process) memory() (m memory, err error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Pid()))
	for line := range strings.Lines(string(status)) {
		_, _ = fmt.Sscanf(line, "VmRSS: %d", &m.now) // other lines leave them alone
		_, _ = fmt.Sscanf(line, "VmHWM: %d", &m.peak)
		_, _ = fmt.Sscanf(line, "RssFile: %d", &m.file)
	}
	return memory{m.now << 10, m.peak << 10, m.file << 10}, err
}
