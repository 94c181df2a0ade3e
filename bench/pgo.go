package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"time"

	"github.com/google/pprof/profile"

	"github.com/horizond/horizond/bench/internal/rig"
)

type pgoCmd struct {
	Out  string   `default:"cmd/horizond/default.pgo" help:"Where to write the profile."`
	Only []string `help:"Profile only these kinds of work."`
}

const profileSeconds = 4

// Run profiles a build without guidance under each kind of work, and merges the profiles.
func (c *pgoCmd) Run(ctx context.Context) error {
	r, err := rig.New(ctx, "-pgo=off", "-trimpath") // so that no path of this machine is recorded
	if err != nil {
		return err
	}
	defer r.Close()
	rig.PinSelf(rig.LoadSide)
	b := &bench{runCmd: &runCmd{Only: c.Only, Duration: (profileSeconds + 1) * time.Second}, rig: r}
	s, err := b.serve(ctx, million)
	if err != nil {
		return err
	}
	defer s.Kill()

	var profiles []*profile.Profile
	for _, w := range works {
		if !b.wants(w.name) {
			continue
		}
		fmt.Fprintln(os.Stderr, "profiling", w.name)
		cfg := b.load(asServer(s), w.mix)
		cfg.Links, cfg.Pipeline, cfg.Deflate = w.links, w.pipeline, w.deflate
		err := during(ctx, func(ctx context.Context) error { _, err := run(ctx, cfg); return err }, func() error {
			raw, err := s.Get(ctx, fmt.Sprint("/debug/pprof/profile?seconds=", profileSeconds))
			if err != nil {
				return err
			}
			p, err := profile.ParseData(raw)
			profiles = append(profiles, p)
			return err
		})
		if err != nil {
			return err
		}
	}
	merged, err := profile.Merge(profiles)
	if err != nil {
		return err
	}
	for _, m := range merged.Mapping {
		m.File = ""
	}
	var out bytes.Buffer
	if err := merged.Write(&out); err != nil {
		return err
	}
	return os.WriteFile(c.Out, out.Bytes(), 0o644)
}
