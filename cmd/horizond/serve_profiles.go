package main

import (
	"context"

	"github.com/horizond/horizond/profiles"
)

func init() { services = append(services, &profileFlags{}) }

type profileFlags struct {
	Pyroscope string `placeholder:"URL" help:"Send continuous profiles to this Pyroscope server."`
}

func (f *profileFlags) start(_ context.Context, n *node) (stop func(), err error) {
	if f.Pyroscope == "" {
		return nil, nil
	}
	if stop, err = profiles.Start(f.Pyroscope, n.log); err != nil {
		return nil, usagef("--pyroscope: %w", err)
	}
	return stop, nil
}
