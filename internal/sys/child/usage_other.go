//go:build !linux

package child

import (
	"os/exec"
	"time"
)

func dieWithParent(*exec.Cmd) {}

// CPU returns [ErrUnknown].
func (*Process) CPU() (time.Duration, error) { return 0, ErrUnknown }

// Resident returns [ErrUnknown].
func (*Process) Resident() (now, peak int64, err error) { return 0, 0, ErrUnknown }
