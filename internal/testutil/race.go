package testutil

import (
	"runtime/debug"
	"slices"
	"testing"
)

// Race reports whether the race detector is on. It makes the tests ten times as
// slow, so those with the largest inputs then take smaller ones.
func Race() bool {
	info, _ := debug.ReadBuildInfo()
	return info != nil && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// SkipUnderRace is for long computations on a fake clock. CI runs their packages once more without the detector.
func SkipUnderRace(t testing.TB) {
	t.Helper()
	if Race() {
		t.Skip("too slow under the race detector")
	}
}
