//go:build !linux

package cputime

import "time"

func of(int) (time.Duration, error) { return 0, ErrUnknown }
