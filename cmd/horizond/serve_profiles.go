package main

import (
	"context"

	"github.com/horizond/horizond/profiles"
)

type profileFlags struct {
	Pyroscope string `placeholder:"URL" help:"Send continuous profiles to this Pyroscope server."`
}

func (f *profileFlags) start(_ context.Context, n *node) error {
	if f.Pyroscope == "" {
		return nil
	}
	stop, err := profiles.Start(f.Pyroscope, n.log)
	if err != nil {
		return usagef("--pyroscope: %w", err)
	}
	n.onStop(stop)
	return nil
}
