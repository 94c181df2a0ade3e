package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"strconv"
	"time"

	"github.com/alecthomas/kong"
	"github.com/google/pprof/profile"

	"github.com/horizond/horizond/internal/sys/child"
	"github.com/horizond/horizond/loadgen"
)

// build is a build of horizond, and how load starts it as a server.
type build struct {
	name, program string
	args, env     []string
	profileTo     string // a file, or empty
	log           *slog.Logger
}

func (c *loadCmd) thisBuild(app *kong.Application, log *slog.Logger) (build, error) {
	self, err := os.Executable()
	http := "none"
	if c.CPUProfile != "" {
		http, err = "127.0.0.1:0", cmp.Or(err, checkProfileFile(c.CPUProfile))
	}
	return build{
		name: "this build", program: self, env: environWithoutFlags(app), profileTo: c.CPUProfile, log: log,
		args: []string{
			"serve", "--listen=127.0.0.1:0", "--http=" + http, "--data=none",
			"--loops=" + strconv.Itoa(c.Loops), "--auth-secret-file=" + c.AuthSecretFile,
		},
	}, err
}

// checkProfileFile fails before the run if the file cannot be written, or holds something else.
func checkProfileFile(path string) error {
	old, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		err = cmp.Or(os.WriteFile(path, nil, 0o644), os.Remove(path))
	} else if _, parseErr := profile.ParseData(old); len(old) > 0 && parseErr != nil {
		err = fmt.Errorf("%s exists and is not a profile; give another name", path)
	}
	if err != nil {
		return fmt.Errorf("--cpuprofile: %w", err)
	}
	return nil
}

// load runs the server as a process of its own, whose processor time is the server's alone.
func (b *build) load(ctx context.Context, cfg loadgen.Config) (result loadgen.Result, err error) {
	cmd := exec.Command(b.program, b.args...)
	cmd.Env = b.env
	server, err := child.Start(cmd)
	if err != nil {
		return result, err
	}
	defer server.Kill() // it stores nothing
	cfg.ServerCPU = server.CPU
	if cfg.Target, err = server.Listening(); err != nil {
		return result, err
	}
	if err := fillIfNeeded(ctx, cfg); err != nil {
		return result, err
	}
	if b.profileTo == "" {
		return loadgen.Run(ctx, cfg)
	}

	profiled := make(chan error, 1)
	time.AfterFunc(cfg.Warmup, func() {
		data, err := server.CPUProfile(ctx, cfg.Duration)
		if err == nil {
			err = os.WriteFile(b.profileTo, data, 0o644)
		}
		profiled <- err
	})
	result, err = loadgen.Run(ctx, cfg)
	switch {
	case err != nil:
	case ctx.Err() != nil:
		b.log.Warn("no profile was written, since the run was stopped early")
	default:
		if err = <-profiled; err != nil {
			err = fmt.Errorf("--cpuprofile: %w", err)
		}
	}
	return result, err
}

func fillIfNeeded(ctx context.Context, cfg loadgen.Config) error {
	if !cfg.Mix.NeedsPeers() {
		return nil
	}
	return loadgen.Fill(ctx, cfg)
}
