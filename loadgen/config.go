package loadgen

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/horizond/horizond/internal/network/gnutella/traffic"
)

// Config describes a run. Start from [DefaultConfig].
type Config struct {
	// Target is the server's HOST:PORT.
	Target string
	// AllowRemote permits a target that is not on loopback.
	AllowRemote bool
	Mix         Mix
	Links       int
	// Pipeline is the number of messages in each write. A low Rate makes writes
	// smaller, so that they come often enough to spread it evenly.
	Pipeline int
	// Rate is in messages a second over all links. At 0, each link writes as
	// soon as its last write has been answered.
	Rate             float64
	Duration, Warmup time.Duration
	// Timeout is how long an answer may take before its link counts as failed.
	Timeout time.Duration
	Seed    uint64
	// Peers is how many invented peers Fill, churn and pong draw from.
	Peers   int
	Deflate bool
	Secret  []byte
	// ServerCPU, if set, returns the processor time that the server has used.
	ServerCPU func() (time.Duration, error)
	// Progress, if set, is called four times a second with the figures so far.
	Progress func(Result)
}

// DefaultConfig returns the defaults of "horizond load".
func DefaultConfig(target string) Config {
	return Config{
		Target: target, Mix: Mix{Horizon: 1, Ultra: 1, Ingest: 1, Churn: 1}, Links: 64, Pipeline: 128, Seed: 1, Peers: 100_000,
		Duration: 10 * time.Second, Warmup: time.Second, Timeout: 5 * time.Second,
	}
}

var (
	// ErrConfig is wrapped by the error for a [Config] that makes no sense.
	ErrConfig = errors.New("bad setting")
	// ErrRemote is wrapped by the error for a target that needs AllowRemote.
	ErrRemote = errors.New("the target is not on loopback")
)

// maxPipeline keeps the replies to one write within what a server will hold unsent.
const maxPipeline = 2048

func (c *Config) check() error {
	var problem string
	switch {
	case !c.Mix.valid():
		problem = "mix must be real alone, or have a weight above 0 and none below"
	case c.Links < 1:
		problem = "links must be at least 1"
	case c.Pipeline < 1 || c.Pipeline > maxPipeline:
		problem = "pipeline must be from 1 to " + strconv.Itoa(maxPipeline)
	case !(c.Rate >= 0) || math.IsInf(c.Rate, 1): // NaN fails the first
		problem = "rate must be a number, and not negative"
	case c.Duration <= 0 || c.Timeout <= 0 || c.Warmup < 0:
		problem = "duration and timeout must be above 0, and warmup not below"
	case c.Peers < 1 || c.Peers > maxPeers:
		problem = "peers must be from 1 to " + strconv.Itoa(maxPeers)
	default:
		return nil
	}
	return fmt.Errorf("%w: %s", ErrConfig, problem)
}

// writeSize returns the messages in each write. At a fixed rate a write covers
// at most 10 ms and 1% of the run, unless one message covers more.
// For the real mix, it is the most.
func (c *Config) writeSize() int {
	switch {
	case c.Mix.Real:
		return traffic.RealLongest
	case c.Rate == 0:
		return c.Pipeline
	}
	span := min(10*time.Millisecond, c.Duration/100)
	return max(int(min(c.Rate*span.Seconds(), float64(c.Pipeline))), 1)
}

func (c *Config) meanWriteSize() float64 {
	if c.Mix.Real {
		return (1 + traffic.RealLongest) / 2.0
	}
	return float64(c.writeSize())
}
