package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"sync/atomic"
	"time"

	"github.com/alecthomas/kong"

	"github.com/horizond/horizond/internal/sys/cputime"

	"github.com/horizond/horizond/internal/netutil/hostport"
	"github.com/horizond/horizond/internal/network/gnutella"
	"github.com/horizond/horizond/internal/sys/child"
	"github.com/horizond/horizond/internal/sys/usage"
	"github.com/horizond/horizond/loadgen"
)

type loadCmd struct {
	Target      string        `arg:"" optional:"" name:"host:port" help:"The server to load (default: one started for the run)."`
	Mix         loadgen.Mix   `default:"horizon=1,ultra=1,ingest=1,churn=1" help:"Weights of Horizon Pings, Ultra Pings, Horizon Pongs and Ultra Pongs; also of ping and pong, which any Gnutella server takes."`
	Links       int           `default:"64" help:"Links to open."`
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
	Baseline    string        `placeholder:"FILE" help:"Print this run beside the --json output of an earlier one."`
	secretFlag
	jsonFlag
}

func (*loadCmd) Help() string {
	return "Example:\n\n  horizond load --mix horizon=1 --duration 5s"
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
	if c.Target == "" {
		server, err := c.startServer(call.Model)
		if err != nil {
			return err
		}
		defer server.Stop()
		cfg.ServerCPU = server.CPU
		cfg.Target, err = server.Listening()
		if err != nil {
			return err
		}
	}
	result, err := runLoad(ctx, cfg)
	switch {
	case errors.Is(err, loadgen.ErrRemote):
		return usage.Errorf("%w; add --allow-remote if that server is yours to load", err)
	case errors.Is(err, loadgen.ErrConfig):
		return usage.Wrap(err)
	case errors.Is(err, context.Canceled):
		return errors.New("stopped before anything was measured")
	case err != nil:
		return err
	}
	if err := c.print(&result, baseline, log); err != nil {
		return err
	}
	switch {
	case result.Errors > 0:
		return fmt.Errorf("%d of %d links failed; the first: %s", result.Errors, c.Links, result.FirstError)
	case result.Confirmed == 0:
		return errors.New("no message was confirmed after the warm-up, so nothing was measured")
	}
	return nil
}

func (c *loadCmd) config() (cfg loadgen.Config, err error) {
	cfg = loadgen.Config{
		Target: hostport.WithPort(c.Target, gnutella.DefaultPort), AllowRemote: c.AllowRemote, Mix: c.Mix, Links: c.Links,
		Pipeline: c.Pipeline, Rate: c.Rate, Duration: c.Duration, Warmup: c.Warmup, Timeout: c.Timeout,
		Seed: c.Seed, Peers: c.Peers, Deflate: c.Deflate,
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

// startServer runs a process of its own, whose processor time is the server's alone.
func (c *loadCmd) startServer(app *kong.Application) (*child.Process, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	cmd := exec.Command(self, "serve", "--listen=127.0.0.1:0", "--http=none", "--data=none", "--auth-secret-file="+c.AuthSecretFile)
	cmd.Env = environWithoutFlags(app)
	return child.Start(cmd)
}

func runLoad(ctx context.Context, cfg loadgen.Config) (loadgen.Result, error) {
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
	if cfg.Mix.NeedsPeers() {
		if err := loadgen.Fill(ctx, cfg); err != nil {
			return loadgen.Result{}, err
		}
	}
	return loadgen.Run(ctx, cfg)
}
