package testutil

import (
	"runtime/debug"
	"slices"
)

// Race reports whether the race detector is on. It makes the tests ten times as
// slow, so those with the largest inputs then take smaller ones.
func Race() bool {
	info, _ := debug.ReadBuildInfo()
	return info != nil && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}
