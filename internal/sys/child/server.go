package child

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"time"
)

const replyWithin = 30 * time.Second

// Get returns the body that a "horizond serve" has at path, on its HTTP port.
func (p *Process) Get(ctx context.Context, path string) ([]byte, error) {
	return p.get(ctx, path, replyWithin)
}

// CPUProfile has a "horizond serve" profile itself, in the format of pprof. It takes
// d, rounded down to whole seconds, and at least one.
func (p *Process) CPUProfile(ctx context.Context, d time.Duration) ([]byte, error) {
	return p.get(ctx, fmt.Sprint("/debug/pprof/profile?seconds=", max(int(d.Seconds()), 1)), d+replyWithin)
}

func (p *Process) get(ctx context.Context, path string, within time.Duration) ([]byte, error) {
	addr, err := p.HTTPListening()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, within)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+addr+path, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s: %s", path, response.Status)
	}
	return io.ReadAll(response.Body)
}

// Listening waits for a "horizond serve" to be up, and returns its address.
func (p *Process) Listening() (string, error) { return p.Await(`msg=listening addr=(\S+)\s`) }

// HTTPListening is [Process.Listening] for its HTTP port.
func (p *Process) HTTPListening() (string, error) {
	return p.Await(`msg="http listening" addr=(\S+)\s`)
}
