package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"sync/atomic"
	"time"

	"github.com/horizond/horizond/internal/netutil/hostport"
	"github.com/horizond/horizond/internal/network/gnutella"
	"github.com/horizond/horizond/internal/sys/child"
	"github.com/horizond/horizond/internal/sys/usage"
	"github.com/horizond/horizond/loadgen"
)

type loadCmd struct {
	Target      string        `arg:"" optional:"" name:"host:port" help:"The server to load (default: one started for the run)."`
	Mix         loadgen.Mix   `default:"horizon=1,ultra=1,ingest=1,churn=1" help:"Weights of Horizon Pings, Ultra Pings, Horizon Pongs and Ultra Pongs."`
	Links       int           `default:"64" help:"Links to open."`
	Pipeline    int           `default:"128" help:"Messages in each write."`
	Rate        float64       `placeholder:"N" help:"Messages a second in all (default: as many as the server answers)."`
	Duration    time.Duration `default:"10s" help:"How long to measure."`
	Warmup      time.Duration `default:"1s" help:"How long to run before measuring."`
	Timeout     time.Duration `default:"5s" help:"How long a reply may take before its link counts as failed."`
	Seed        uint64        `default:"1" help:"Seed of the messages."`
	Peers       int           `default:"100000" help:"Invented peers to fill the server's cache with, for ultra and churn."`
	Deflate     bool          `help:"Compress the links."`
	AllowRemote bool          `help:"Allow a target that is not on loopback. Load only servers that are yours."`
	secretFlag
	jsonFlag
}

func (*loadCmd) Help() string {
	return "Example:\n\n  horizond load --mix horizon=1 --duration 5s"
}

func (c *loadCmd) Run(ctx context.Context) error {
	secret, err := c.secret()
	if err != nil {
		return err
	}
	cfg := loadgen.Config{
		Target: hostport.WithPort(c.Target, gnutella.DefaultPort), AllowRemote: c.AllowRemote, Mix: c.Mix, Links: c.Links,
		Pipeline: c.Pipeline, Rate: c.Rate, Duration: c.Duration, Warmup: c.Warmup, Timeout: c.Timeout,
		Seed: c.Seed, Peers: c.Peers, Deflate: c.Deflate, Secret: secret,
	}
	if c.Target == "" {
		server, err := c.startServer()
		if err != nil {
			return err
		}
		defer server.Stop()
		if cfg.Target, err = server.Listening(); err != nil {
			return err
		}
		cfg.ServerCPU = server.CPU
	}
	result, err := runLoad(ctx, cfg)
	switch {
	case errors.Is(err, loadgen.ErrRemote):
		return usage.Errorf("%w; add --allow-remote if that server is yours to load", err)
	case errors.Is(err, loadgen.ErrConfig):
		return usage.Wrap(err)
	case err != nil:
		return err
	}
	if err := c.print(&result); err != nil || result.Errors == 0 {
		return err
	}
	return fmt.Errorf("%d of %d links failed; the first: %s", result.Errors, c.Links, result.FirstError)
}

// startServer runs a process of its own, whose processor time is the server's alone.
func (c *loadCmd) startServer() (*child.Process, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	return child.Start(exec.Command(self, "serve", "--listen=127.0.0.1:0", "--http=none", "--data=none", "--auth-secret-file="+c.AuthSecretFile))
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
	if cfg.Mix.Ultra+cfg.Mix.Churn > 0 {
		if err := loadgen.Fill(ctx, cfg); err != nil {
			return loadgen.Result{}, err
		}
	}
	return loadgen.Run(ctx, cfg)
}

func (c *loadCmd) print(r *loadgen.Result) error {
	if c.JSON {
		return printJSON(r)
	}
	fmt.Printf("confirmed  %s of %s messages in %.1f s, %d errors\n", comma(r.Confirmed), comma(r.Sent), r.Seconds, r.Errors)
	fmt.Printf("rate       %s a second\n", comma(r.PerSecond))
	if r.PerCoreSecond > 0 {
		fmt.Printf("per core   %s a second of server CPU (the server used %.2f cores)\n", comma(r.PerCoreSecond), r.ServerCores)
	}
	fmt.Printf("latency    p50 %s µs, p99 %s µs, p99.9 %s µs, max %s µs, for a write of %d\n",
		comma(r.Latency.P50), comma(r.Latency.P99), comma(r.Latency.P999), comma(r.Latency.Max), c.Pipeline)
	return nil
}
