//go:build !linux

package main

import "errors"

var errNoFloor = errors.New("the floor is an epoll loop, and needs Linux")

func (*floorCmd) Run() error       { return errNoFloor }
func (*replayFloorCmd) Run() error { return errNoFloor }
