package main

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/horizond/horizond/internal/testutil"
)

// The test binary is the real program when asProgram is set, so that every
// command runs as its own process, under the race detector if the tests do.
const asProgram = "HORIZOND_TEST_AS_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
	}
	os.Exit(m.Run())
}

// output is a buffer that may be read while a process writes to it.
type output struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buf.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buf.String()
}

// await waits for pattern to appear, and returns its last group.
func (o *output) await(t *testing.T, pattern string) string {
	t.Helper()
	re := regexp.MustCompile(pattern)
	var match []string
	defer func() {
		if match == nil {
			t.Logf("output so far:\n%s", o)
		}
	}()
	testutil.Eventually(t, pattern, func() bool {
		match = re.FindStringSubmatch(o.String())
		return match != nil
	})
	return match[len(match)-1]
}

type process struct {
	*exec.Cmd
	stdin          io.WriteCloser
	stdout, stderr output
}

// start runs horizond until the test ends.
func start(t *testing.T, args ...string) *process {
	t.Helper()
	return startProgram(t, os.Args[0], args...)
}

func startProgram(t *testing.T, program string, args ...string) *process {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 3*testutil.Patience)
	p := &process{Cmd: exec.CommandContext(ctx, program, args...)}
	home := t.TempDir()
	p.Env = append(os.Environ(), asProgram+"=1", "HOME="+home, "XDG_DATA_HOME="+home, "GORACE=atexit_sleep_ms=0")
	p.Stdout, p.Stderr = &p.stdout, &p.stderr
	p.stdin, _ = p.StdinPipe()
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		cancel()
		p.wait()
		if strings.Contains(p.stderr.String(), "DATA RACE") {
			t.Error(p.stderr.String())
		}
	})
	return p
}

// wait returns the exit code.
func (p *process) wait() int {
	_ = p.Wait()
	return p.ProcessState.ExitCode()
}

// interrupt presses Ctrl-C and returns the exit code.
func (p *process) interrupt() int {
	_ = p.Process.Signal(os.Interrupt)
	return p.wait()
}

// expect runs horizond to its end, which must come with the given exit code.
func expect(t *testing.T, code int, args ...string) (stdout, stderr string) {
	t.Helper()
	p := start(t, args...)
	_ = p.stdin.Close()
	if got := p.wait(); got != code {
		t.Fatalf("horizond %v: exit %d, want %d\n%s%s", args, got, code, &p.stdout, &p.stderr)
	}
	return p.stdout.String(), p.stderr.String()
}

// result runs horizond with --json and decodes what it prints.
func result[T any](t *testing.T, args ...string) T {
	t.Helper()
	stdout, _ := expect(t, 0, append(args, "--json")...)
	var value T
	if err := json.Unmarshal([]byte(stdout), &value); err != nil {
		t.Fatalf("horizond %v printed %q: %v", args, stdout, err)
	}
	return value
}
