package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/google/pprof/profile"

	"github.com/horizond/horizond/bench/internal/rig"
)

type pgoCmd struct {
	Out      string        `default:"cmd/horizond/default.pgo" help:"Where to write the profile."`
	Only     []string      `help:"Profile only these kinds of work."`
	Duration time.Duration `default:"4s" help:"How long to profile each, in whole seconds."`
}

// Run profiles a build without guidance under each kind of work, and merges the profiles.
func (c *pgoCmd) Run(ctx context.Context) error {
	r, err := rig.New(ctx, "-pgo=off")
	if err != nil {
		return err
	}
	defer r.Close()
	rig.PinSelf(rig.LoadSide)
	b := &bench{runCmd: &runCmd{Only: c.Only, Duration: c.Duration}, rig: r, program: r.Horizond}
	var profiles []*profile.Profile
	for _, row := range rows {
		if b.wants(row.name) {
			fmt.Fprintln(os.Stderr, "profiling", row.name)
			p, err := b.profile(ctx, row.work)
			if err != nil {
				return err
			}
			profiles = append(profiles, p)
		}
	}
	merged, err := profile.Merge(profiles)
	if err != nil {
		return err
	}
	// The compiler goes by names and lines, so no path of this machine need be recorded.
	for _, m := range merged.Mapping {
		m.File = ""
	}
	for _, f := range merged.Function {
		f.Filename = filepath.Base(f.Filename)
	}
	var out bytes.Buffer
	if err := merged.Write(&out); err != nil {
		return err
	}
	return os.WriteFile(c.Out, out.Bytes(), 0o644)
}

func (b *bench) profile(ctx context.Context, w work) (p *profile.Profile, err error) {
	s, err := b.serve(ctx, 0)
	if err != nil {
		return nil, err
	}
	ours := asServer(s)
	servers := map[string]server{horizond: ours}
	defer killAll(servers)
	round, err := w.prepare(ctx, b, servers)
	if err != nil {
		return nil, err
	}
	load := func(ctx context.Context) error {
		_, err := round(ctx, ours, 0, b.Duration+time.Second)
		return err
	}
	err = during(ctx, load, func() error {
		time.Sleep(2 * warmup)
		raw, err := s.CPUProfile(ctx, b.Duration)
		if err == nil {
			p, err = profile.ParseData(raw)
		}
		return err
	})
	return p, err
}
