//go:build !linux

package main

import "errors"

type floorCmd struct{ Pipeline int }

func (*floorCmd) Run() error { return errors.New("the floor is an epoll loop, and needs Linux") }
