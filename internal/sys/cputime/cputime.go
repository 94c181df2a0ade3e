// Package cputime reads the processor time of another process.
package cputime

import (
	"errors"
	"time"
)

// ErrUnknown is returned on any system but Linux.
var ErrUnknown = errors.New("not known on this system")

// Of returns the time that all threads of a process have run, in user and kernel mode.
func Of(pid int) (time.Duration, error) { return of(pid) }
