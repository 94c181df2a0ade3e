//go:build !linux

package child

import (
	"os/exec"
)

func dieWithParent(*exec.Cmd) {}

// Resident returns [ErrUnknown].
func (*Process) Resident() (now, peak int64, err error) { return 0, 0, ErrUnknown }

// PeakData returns [ErrUnknown].
func (*Process) PeakData() (int64, error) { return 0, ErrUnknown }
