package testutil

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/sys/child"
)

// RealNodes is a running command of the module in the folder realnodes. Such a command starts other projects'
// nodes on loopback, prints a line that begins with "ready ", and ends when its standard input closes.
type RealNodes struct {
	*child.Process
	// Ready is the rest of the line that begins with "ready ".
	Ready string
	// Program is the path of the built command, until Close.
	Program string
	// Stdin is for commands that take orders while they run.
	Stdin io.WriteCloser

	dir string
}

// StartRealNodes builds the command in realnodes/NAME, starts it, and waits until it is ready.
// It must run within horizond's module.
func StartRealNodes(ctx context.Context, name string, args ...string) (_ *RealNodes, err error) {
	goMod, err := exec.CommandContext(ctx, "go", "env", "GOMOD").Output()
	if err != nil {
		return nil, fmt.Errorf("find horizond's module: %w", err)
	}
	r := new(RealNodes)
	if r.dir, err = os.MkdirTemp("", "horizond-realnodes-"); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			r.Close()
		}
	}()

	r.Program = filepath.Join(r.dir, name+".exe") // a name that every system runs
	// The race detector would only slow down code that is not under test.
	build := exec.CommandContext(ctx, "go", "build", "-race=false", "-ldflags=-s -w", "-o", r.Program, "./"+name)
	build.Dir = filepath.Join(filepath.Dir(strings.TrimSpace(string(goMod))), "internal", "testutil", "realnodes")
	if out, err := build.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("build realnodes/%s: %w\n%s", name, err, out)
	}

	cmd := exec.Command(r.Program, args...)
	if r.Stdin, err = cmd.StdinPipe(); err != nil {
		return nil, err
	}
	if r.Process, err = child.Start(cmd); err != nil {
		return nil, err
	}
	if r.Ready, err = r.Await(`(?m)^ready (.*)\n`); err != nil {
		return nil, err
	}
	return r, nil
}

// Close ends the command, and removes its program.
func (r *RealNodes) Close() {
	if r.Process != nil {
		_ = r.Stdin.Close() // it may be closed already
		r.Stop()
	}
	_ = os.RemoveAll(r.dir)
}

// RunRealNodes is [StartRealNodes] for a test, at whose end the command ends.
func RunRealNodes(t testing.TB, name string, args ...string) *RealNodes {
	t.Helper()
	r, err := StartRealNodes(t.Context(), name, args...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(r.Close)
	return r
}
