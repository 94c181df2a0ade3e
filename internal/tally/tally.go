// Package tally counts what a service refuses, by reason.
package tally

import (
	"errors"
	"maps"
	"strings"
	"sync"

	"github.com/horizond/horizond/internal/networks"
)

// Reason is why something was refused: an error, and the name it is counted under.
type Reason string

// The reasons that all services have.
const (
	Malformed   Reason = "malformed"
	RateLimited Reason = "rate_limited"
	Panic       Reason = "panic"
)

func (r Reason) Error() string { return strings.ReplaceAll(string(r), "_", " ") }

// Tally is safe for concurrent use.
type Tally struct {
	mu     sync.Mutex
	counts networks.Counts
}

// New returns a tally that shows [Malformed] and the given reasons from the
// start, so that a graph of one begins at zero.
func New(reasons ...Reason) *Tally {
	t := &Tally{counts: networks.Counts{string(Malformed): 0}}
	for _, r := range reasons {
		t.counts[string(r)] = 0
	}
	return t
}

// Add counts err under the [Reason] that it wraps, or else as [Malformed].
func (t *Tally) Add(err error) {
	reason := Malformed
	errors.As(err, &reason)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts[string(reason)]++
}

// Counts returns a copy of the counts.
func (t *Tally) Counts() networks.Counts {
	t.mu.Lock()
	defer t.mu.Unlock()
	return maps.Clone(t.counts)
}
