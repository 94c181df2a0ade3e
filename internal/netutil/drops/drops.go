// Package drops counts what a service refuses, by reason.
package drops

import (
	"errors"
	"maps"
	"strings"
	"sync"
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

// Counter is safe for concurrent use.
type Counter struct {
	mu     sync.Mutex
	counts map[string]int
}

// NewCounter returns a counter that shows [Malformed] and the given reasons from the
// start, so that a graph of one begins at zero.
func NewCounter(reasons ...Reason) *Counter {
	c := &Counter{counts: map[string]int{string(Malformed): 0}}
	for _, r := range reasons {
		c.counts[string(r)] = 0
	}
	return c
}

// Add counts err under the [Reason] that it wraps, or else as [Malformed].
func (c *Counter) Add(err error) {
	reason := Malformed
	errors.As(err, &reason)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.counts[string(reason)]++
}

// Counts returns a copy of the counts.
func (c *Counter) Counts() map[string]int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return maps.Clone(c.counts)
}
