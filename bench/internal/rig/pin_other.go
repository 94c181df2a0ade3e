//go:build !linux

package rig

func pinned(_ Side, start func()) { start() }

// PinSelf does nothing on this system.
func PinSelf(Side) {}
