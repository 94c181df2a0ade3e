package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/nats-io/nats.go"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/shared"
	"github.com/horizond/horizond/internal/node"
)

// jobFlags make a crawl one worker of a shared one.
type jobFlags struct {
	natsFlags
	Job         string        `placeholder:"NAME" group:"NATS" help:"Share the crawl with all that give this name. Only the first needs seeds."`
	JobLease    time.Duration `default:"30s" group:"NATS" help:"Silence after which a worker's addresses go to others."`
	JobKeep     time.Duration `default:"1h" group:"NATS" help:"How long a finished job stays in NATS."`
	JobMaxBytes byteSize      `placeholder:"SIZE" group:"NATS" help:"Room for the job in NATS, such as 500MB (default: no limit; up to 1GiB if the account requires one)."`
	JobDelete   bool          `group:"NATS" help:"Delete the job, finished or not, and exit."`
}

// byteSize is a flag such as 500MB or 2GiB.
type byteSize int64

// UnmarshalText is called by kong.
func (s *byteSize) UnmarshalText(text []byte) error {
	n, err := humanize.ParseBytes(string(text))
	if err != nil || n > math.MaxInt64 {
		return fmt.Errorf("%q is not a size such as 500MB", text)
	}
	*s = byteSize(n)
	return nil
}

func (c *crawlCmd) validateJob() error {
	switch {
	case (c.NATS == "") != (c.Job == ""):
		return errors.New("--nats (or HORIZOND_NATS) and --job go together")
	case c.Job == "" && c.JobDelete:
		return errors.New("--job-delete needs --job and --nats")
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

func (c *crawlCmd) runShared(ctx context.Context, cfg crawl.Config, starts []node.Node) error {
	conn, err := c.natsConfig().Connect(cfg.Logger)
	if err != nil {
		return err
	}
	defer conn.Close()
	if c.JobDelete {
		return c.deleteJob(ctx, conn, cfg.Logger)
	}
	job, err := shared.Join(ctx, conn, shared.Config{
		Name: c.Job, Crawl: cfg, Seeds: starts, Lease: c.JobLease, Keep: c.JobKeep, MaxBytes: int64(c.JobMaxBytes),
	})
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
	if err != nil && report.Reachable+report.Unreachable == 0 {
		return err
	}
	return cmp.Or(err, c.finish(ctx, report, cfg.Logger))
}

// deleteJob succeeds if there is no such job, so that a script may always call it first.
func (c *crawlCmd) deleteJob(ctx context.Context, conn *nats.Conn, log *slog.Logger) error {
	switch err := shared.Delete(ctx, conn, c.Job); {
	case errors.Is(err, shared.ErrNoJob):
		log.Warn(err.Error(), "job", c.Job)
	case err != nil:
		return fmt.Errorf("--job %s: %w", c.Job, err)
	default:
		log.Info("deleted the job", "job", c.Job)
	}
	return nil
}
