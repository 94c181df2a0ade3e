package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync/atomic"
	"time"

	"github.com/alecthomas/kong"

	"github.com/horizond/horizond/internal/netutil/hostport"
	"github.com/horizond/horizond/internal/network/gnutella"
	"github.com/horizond/horizond/internal/network/gnutella/traffic"
	"github.com/horizond/horizond/internal/sys/cputime"
	"github.com/horizond/horizond/internal/sys/usage"
	"github.com/horizond/horizond/loadgen"
)

type loadCmd struct {
	Target      string        `arg:"" optional:"" name:"host:port" help:"The server to load (default: one started for the run)."`
	Mix         loadgen.Mix   `default:"horizon=1,ultra=1,ingest=1,churn=1" help:"Weights of Horizon Pings, Ultra Pings, Horizon Pongs and Ultra Pongs; also of ping and pong, which any Gnutella server takes. Or real: what ultrapeers send each other, compressed."`
	Links       *int          `placeholder:"N" help:"Links to open (default: 64, or 1000 for --mix real)."`
	Pipeline    int           `default:"128" help:"Messages in each write; fewer at a low --rate."`
	Rate        float64       `placeholder:"N" help:"Messages a second in all (default: as many as the server answers)."`
	Duration    time.Duration `default:"10s" help:"How long to measure."`
	Warmup      time.Duration `default:"1s" help:"How long to run before measuring."`
	Timeout     time.Duration `default:"5s" help:"How long a reply may take before its link counts as failed."`
	Seed        uint64        `default:"1" help:"Seed of the messages."`
	Peers       int           `default:"100000" help:"Invented peers to fill the server's cache with, for ultra, churn and pong."`
	Deflate     bool          `help:"Compress the links."`
	AllowRemote bool          `help:"Allow a target that is not on loopback. Load only servers that are yours."`
	PID         int           `name:"pid" placeholder:"N" help:"The target's process on this machine, for the rate per core (Linux)."`
	Baseline    string        `placeholder:"FILE" xor:"baseline" help:"Print this run beside the --json output of an earlier one."`
	Against     string        `placeholder:"BINARY" type:"existingfile" xor:"baseline,profile" help:"Load this build and that one in alternating rounds, and say which is faster. Each gets --duration and --warmup in all."`
	Loops       int           `placeholder:"N" help:"Event loops of the server that load starts (default: one per core)."`
	CPUProfile  string        `name:"cpuprofile" placeholder:"FILE" xor:"profile" help:"Write a CPU profile of the server that load starts, for go tool pprof."`
	secretFlag
	jsonFlag
}

func (*loadCmd) Help() string {
	return "Example:\n\n  horizond load --mix horizon=1 --duration 5s\n  horizond load --mix real --against ./horizond-old"
}

func (c *loadCmd) Run(ctx context.Context, call *kong.Context, log *slog.Logger) error {
	cfg, err := c.config()
	if err != nil {
		return err
	}
	baseline, err := c.readBaseline()
	if err != nil {
		return err
	}
	this, err := c.thisBuild(call.Model, log)
	if err != nil {
		return err
	}
	if c.Against != "" {
		return c.runAgainst(ctx, cfg, this, log)
	}
	result, err := c.runOnce(ctx, cfg, this)
	if err != nil {
		return explainLoadError(err)
	}
	if err := c.print(&result, baseline, log); err != nil {
		return err
	}
	return loadFailure(&result)
}

func explainLoadError(err error) error {
	switch {
	case errors.Is(err, loadgen.ErrRemote):
		return usage.Errorf("%w; add --allow-remote if that server is yours to load", err)
	case errors.Is(err, loadgen.ErrConfig):
		return usage.Wrap(err)
	case errors.Is(err, context.Canceled):
		return errors.New("stopped before anything was measured")
	}
	return err
}

// loadFailure returns why the figures of a finished run are of no use, or nil.
func loadFailure(r *loadgen.Result) error {
	switch {
	case r.Errors > 0:
		return fmt.Errorf("%d of %d links failed; the first: %s", r.Errors, r.Settings.Links, r.FirstError)
	case r.Confirmed == 0:
		return errors.New("no message was confirmed after the warm-up, so nothing was measured; try a longer --duration")
	}
	return nil
}

// links returns the flag, whose default depends on the mix.
func (c *loadCmd) links() int {
	switch {
	case c.Links != nil:
		return *c.Links
	case c.Mix.Real:
		return traffic.RealLinks
	}
	return loadgen.DefaultConfig("").Links
}

func (c *loadCmd) config() (cfg loadgen.Config, err error) {
	cfg = loadgen.Config{
		Target: hostport.WithPort(c.Target, gnutella.DefaultPort), AllowRemote: c.AllowRemote, Mix: c.Mix, Links: c.links(),
		Pipeline: c.Pipeline, Rate: c.Rate, Duration: c.Duration, Warmup: c.Warmup, Timeout: c.Timeout,
		Seed: c.Seed, Peers: c.Peers, Deflate: c.Deflate,
	}
	switch {
	case c.Target != "" && (c.Against != "" || c.CPUProfile != ""):
		return cfg, usage.Errorf("--against and --cpuprofile need the server that load starts, so give no HOST:PORT")
	case c.Target != "" && c.Loops != 0 && os.Getenv(envName("loops")) == "": // which may be meant for serve
		return cfg, usage.Errorf("--loops is for the server that load starts, so give no HOST:PORT")
	case c.Loops < 0 || c.Loops > 1024:
		return cfg, usage.Errorf("--loops must be from 0 to 1024")
	}
	if c.PID != 0 {
		if c.Target == "" {
			return cfg, usage.Errorf("--pid needs the HOST:PORT of that process")
		}
		cfg.ServerCPU = func() (time.Duration, error) { return cputime.Of(c.PID) }
		if _, err := cfg.ServerCPU(); err != nil {
			return cfg, usage.Errorf("--pid: cannot read its processor time: %w", err)
		}
	}
	cfg.Secret, err = c.secret()
	return cfg, err
}

func (c *loadCmd) runOnce(ctx context.Context, cfg loadgen.Config, this build) (loadgen.Result, error) {
	var latest atomic.Pointer[loadgen.Result]
	if isTerminal(os.Stderr) {
		cfg.Progress = func(r loadgen.Result) { latest.Store(&r) }
	}
	defer showProgress(func() string {
		r := latest.Load()
		if r == nil || r.Seconds == 0 {
			return "warming up"
		}
		return fmt.Sprintf("%.0f of %.0f s: %s messages/s, p99 %s µs, %d errors",
			r.Seconds, cfg.Duration.Seconds(), comma(r.PerSecond), comma(r.Latency.P99), r.Errors)
	})()
	if c.Target == "" {
		return this.load(ctx, cfg)
	}
	if err := fillIfNeeded(ctx, cfg); err != nil {
		return loadgen.Result{}, err
	}
	return loadgen.Run(ctx, cfg)
}
