// Package child runs a server as a process of its own, and measures it.
package child

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/sys/cputime"
)

const (
	startWithin = time.Minute
	stopWithin  = 10 * time.Second
	maxOutput   = 1 << 20
)

// ErrUnknown is returned for what this system does not tell about a process.
var ErrUnknown = cputime.ErrUnknown

// Process is a running child.
type Process struct {
	cmd    *exec.Cmd
	exited chan struct{}

	mu     sync.Mutex
	output bytes.Buffer
}

// Start runs cmd, keeping the start of what it prints.
func Start(cmd *exec.Cmd) (*Process, error) {
	p := &Process{cmd: cmd, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = (*recorder)(p), (*recorder)(p)
	dieWithParent(cmd)
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		_ = cmd.Wait() // the state is in cmd
		close(p.exited)
	}()
	return p, nil
}

type recorder Process

func (r *recorder) Write(b []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.output.Write(b[:min(len(b), maxOutput-r.output.Len())])
	return len(b), nil
}

// Output returns what the process has printed so far, on either stream.
func (p *Process) Output() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.String()
}

// Await waits until the process prints pattern, and returns its last group.
func (p *Process) Await(pattern string) (string, error) {
	re := regexp.MustCompile(pattern)
	for timeout, gone := time.After(startWithin), false; ; {
		if match := re.FindStringSubmatch(p.Output()); match != nil {
			return match[len(match)-1], nil
		}
		if gone {
			return "", fmt.Errorf("%s did not print %q, but:\n%s", p.cmd.Path, pattern, p.Output())
		}
		select {
		case <-time.After(5 * time.Millisecond):
		case <-p.exited:
			gone = true
		case <-timeout:
			gone = true
		}
	}
}

// Wait waits for the process to end by itself.
func (p *Process) Wait() *os.ProcessState {
	<-p.exited
	return p.cmd.ProcessState
}

// Stop interrupts the process, and kills it if that does not end it.
func (p *Process) Stop() {
	if p.cmd.Process.Signal(os.Interrupt) == nil {
		select {
		case <-p.exited:
		case <-time.After(stopWithin):
		}
	}
	p.Kill()
}

// Kill ends the process at once.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // it may have ended already
	<-p.exited
}

// Pid returns the process ID.
func (p *Process) Pid() int { return p.cmd.Process.Pid }

// CPU returns the processor time that the process has used.
func (p *Process) CPU() (time.Duration, error) { return cputime.Of(p.Pid()) }
