//go:build !linux

package child

import (
	"os/exec"
)

func dieWithParent(*exec.Cmd) {}

// Resident returns [ErrUnknown].
func (*Process) Resident() (now, peak int64, err error) { return 0, 0, ErrUnknown }
