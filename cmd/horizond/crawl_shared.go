package main

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/shared"
)

// jobFlags make a crawl one worker of a shared one.
type jobFlags struct {
	natsFlags
	Job      string        `placeholder:"NAME" group:"NATS" help:"Share the crawl with all that give this name. Only the first needs seeds."`
	JobLease time.Duration `default:"30s" group:"NATS" help:"Silence after which a worker's batches go to others."`
	JobKeep  time.Duration `default:"1h" group:"NATS" help:"How long a finished job stays in NATS."`
}

func (c *crawlCmd) validateJob() error {
	switch {
	case (c.NATS == "") != (c.Job == ""):
		return errors.New("--nats (or HORIZOND_NATS) and --job go together")
	case c.Job == "":
		return nil
	case c.Budget > 0:
		return errors.New("--budget cannot go with --job: a shared crawl visits every node")
	case c.Precision > 0:
		return errors.New("--precision cannot go with --job: a shared crawl visits every node")
	case c.Resume:
		return errors.New("--resume cannot go with --job: the same --job carries on by itself")
	case c.JobLease < shared.MinLease || c.JobKeep < time.Second:
		return errors.New("--job-lease and --job-keep must be at least 1s")
	}
	if err := shared.CheckName(c.Job); err != nil {
		return fmt.Errorf("--job: %w", err)
	}
	return nil
}

func (c *crawlCmd) runShared(ctx context.Context, cfg crawl.Config, starts []netip.AddrPort) error {
	conn, err := c.natsConfig().Connect(cfg.Logger)
	if err != nil {
		return err
	}
	defer conn.Close()
	job, err := shared.Join(ctx, conn, shared.Config{Name: c.Job, Crawl: cfg, Seeds: starts, Lease: c.JobLease, Keep: c.JobKeep})
	if err != nil {
		return fmt.Errorf("--job %s: %w", c.Job, err)
	}
	if c.Out != "" {
		if err := job.Create(c.Out); err != nil {
			return err
		}
	}
	stop := showProgress(func() string { return progressLine(job.Progress()) })
	report, err := job.Run(ctx)
	stop()
	if err != nil && report.Reachable == 0 {
		return err
	}
	return errors.Join(err, c.finish(ctx, report, cfg.Logger))
}
