// Package rig builds and starts the processes that benchmarks measure.
package rig

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/horizond/horizond/internal/compare"
	"github.com/horizond/horizond/internal/sys/child"
)

// Rig holds a freshly built horizond and a scratch folder.
type Rig struct {
	Dir      string
	Horizond string
}

// New builds horizond as `go install` does, with any further build flags.
// It must run within the module.
func New(ctx context.Context, buildFlags ...string) (*Rig, error) {
	r, err := With("")
	if err != nil {
		return nil, err
	}
	r.Horizond = filepath.Join(r.Dir, "horizond.exe") // a name that every system runs
	args := slices.Concat([]string{"build", "-o", r.Horizond}, buildFlags, []string{"github.com/horizond/horizond/cmd/horizond"})
	if out, err := exec.CommandContext(ctx, "go", args...).CombinedOutput(); err != nil {
		r.Close()
		return nil, fmt.Errorf("build horizond: %w\n%s", err, out)
	}
	return r, nil
}

// With is [New] for a build that exists already.
func With(horizond string) (*Rig, error) {
	dir, err := os.MkdirTemp("", "horizond-bench-")
	return &Rig{Dir: dir, Horizond: horizond}, err
}

// Close removes the scratch folder.
func (r *Rig) Close() { _ = os.RemoveAll(r.Dir) }

// Side is one half of the machine's processors, or all of them.
type Side int

// The sides. Where processes cannot be pinned, all are the same.
const (
	Anywhere Side = iota
	// ServerSide is one processor, so that rates are per core.
	ServerSide
	// LoadSide is all the others.
	LoadSide
)

// Start runs a program on one side of the machine.
func Start(side Side, program string, args ...string) (p *child.Process, err error) {
	pinned(side, func() { p, err = child.Start(exec.Command(program, args...)) })
	return p, err
}

// Server is a running "horizond serve".
type Server struct {
	*child.Process
	Addr string
}

// Serve runs horizond with its defaults, but on free ports of loopback and with
// a data folder of its own.
func (r *Rig) Serve(side Side, flags ...string) (*Server, error) {
	return r.ServeProgram(r.Horizond, side, flags...)
}

// ServeProgram is Serve for any build of horizond.
func (r *Rig) ServeProgram(program string, side Side, flags ...string) (*Server, error) {
	data, err := os.MkdirTemp(r.Dir, "data-")
	if err != nil {
		return nil, err
	}
	s := new(Server)
	args := append([]string{"serve", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--data", data}, flags...)
	s.Process, err = Start(side, program, args...)
	if err != nil {
		return nil, err
	}
	s.Addr, err = s.Listening()
	if err == nil {
		_, err = s.HTTPListening()
	}
	if err != nil {
		s.Kill()
		return nil, err
	}
	return s, nil
}

// Spread sums up repeated measurements.
type Spread struct {
	Median float64 `json:"median"`
	Min    float64 `json:"min"`
	Max    float64 `json:"max"`
}

// SpreadOf returns the zero Spread for no values.
func SpreadOf(values []float64) Spread {
	if len(values) == 0 {
		return Spread{}
	}
	return Spread{Median: compare.Median(values), Min: slices.Min(values), Max: slices.Max(values)}
}
