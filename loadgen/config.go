package loadgen

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Mix weighs the four kinds of work.
type Mix struct {
	Horizon int // BEAR/5, answered with 7 rows
	Ultra   int // BEAR/9 for 20 peers, with random masks and hops
	Ingest  int // BEAR/6 of 7 rows, with changing values
	Churn   int // BEAR/8 of 20 random peers, with changing hops and flags
}

// UnmarshalText reads a form such as "horizon=3,ultra=1". A name alone weighs 1.
func (m *Mix) UnmarshalText(text []byte) error {
	*m = Mix{}
	weights := map[string]*int{"horizon": &m.Horizon, "ultra": &m.Ultra, "ingest": &m.Ingest, "churn": &m.Churn}
	for part := range strings.SplitSeq(string(text), ",") {
		name, digits, weighed := strings.Cut(strings.TrimSpace(part), "=")
		if weights[name] == nil {
			return fmt.Errorf("%q is none of horizon, ultra, ingest and churn", name)
		}
		if !weighed {
			digits = "1"
		}
		weight, err := strconv.ParseUint(digits, 10, 20)
		if err != nil {
			return fmt.Errorf("the weight of %s must be a whole number up to a million, not %q", name, digits)
		}
		*weights[name] = int(weight)
	}
	return nil
}

func (m Mix) total() int { return m.Horizon + m.Ultra + m.Ingest + m.Churn }

// Config describes a run. Start from [DefaultConfig].
type Config struct {
	// Target is the server's HOST:PORT.
	Target string
	// AllowRemote permits a target that is not on loopback.
	AllowRemote bool
	Mix         Mix
	Links       int
	// Pipeline is the number of messages in each write.
	Pipeline int
	// Rate is in messages a second over all links. At 0, each link writes as
	// soon as its last write has been answered.
	Rate             float64
	Duration, Warmup time.Duration
	// Timeout is how long an answer may take before its link counts as failed.
	Timeout time.Duration
	Seed    uint64
	// Peers is how many invented peers Fill and churn draw from.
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
		Target: target, Mix: Mix{1, 1, 1, 1}, Links: 64, Pipeline: 128, Seed: 1, Peers: 100_000,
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
	switch m := c.Mix; {
	case m.total() <= 0 || min(m.Horizon, m.Ultra, m.Ingest, m.Churn) < 0:
		problem = "mix must have a weight above 0, and none below"
	case c.Links < 1:
		problem = "links must be at least 1"
	case c.Pipeline < 1 || c.Pipeline > maxPipeline:
		problem = "pipeline must be from 1 to " + strconv.Itoa(maxPipeline)
	case !(c.Rate >= 0): // which NaN fails too
		problem = "rate must not be negative"
	case c.Duration <= 0 || c.Timeout <= 0 || c.Warmup < 0:
		problem = "duration and timeout must be above 0, and warmup not below"
	case c.Peers < 1 || c.Peers > maxPeers:
		problem = "peers must be from 1 to " + strconv.Itoa(maxPeers)
	default:
		return nil
	}
	return fmt.Errorf("%w: %s", ErrConfig, problem)
}
