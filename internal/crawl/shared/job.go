// Package shared shares one crawl among processes, through NATS JetStream.
//
// A job has a log. Workers append seeds, records and requests for addresses to
// it, and each reads all of it. Since they read it in one order, they all count
// the same, and all work out the same answer to who visits which address. No
// worker leads, and any may die.
package shared

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/time/rate"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
)

// Config is one worker's part. Lease, Keep and PortsPerIP count only if it starts the job.
type Config struct {
	Name  string
	Crawl crawl.Config // without a budget
	Seeds []node.Node
	Lease time.Duration // after which a silent worker's addresses go to others
	Keep  time.Duration // how long the job stays once it has finished
	// MaxBytes, unless 0, limits the log in NATS.
	MaxBytes int64
}

var validName = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// CheckName says what is wrong with a job's name.
func CheckName(name string) error {
	if !validName.MatchString(name) {
		return errors.New("a name is 1 to 64 letters, digits, - and _")
	}
	return nil
}

// Job is one worker's handle on a shared crawl.
type Job struct {
	cfg      Config
	bucket   jobBucket
	spec     jobSpec
	revision uint64 // of the spec
	log      *jobLog

	state    *jobState
	trouble  crawl.Trouble // of this worker
	progress atomic.Pointer[crawl.Progress]
}

// Join starts the named job, or joins it if it exists. Without seeds it can only
// join, and waits for a lease's time for another worker to start it.
func Join(ctx context.Context, conn *nats.Conn, cfg Config) (*Job, error) {
	bucket, err := openBucket(ctx, conn)
	if err != nil {
		return nil, err
	}
	cfg.Crawl.Logger = cmp.Or(cfg.Crawl.Logger, slog.Default()).With("job", cfg.Name)
	j := &Job{cfg: cfg, bucket: bucket}
	if err := j.adoptSpec(ctx); err != nil {
		return nil, err
	}
	j.log = &jobLog{js: bucket.js, spec: j.spec, logger: cfg.Crawl.Logger, warn: rate.Sometimes{Interval: time.Minute}}
	if err := tryFewTimes(ctx, func(ctx context.Context) error { return j.log.open(ctx, cfg.Name, cfg.MaxBytes) }); err != nil {
		return nil, fmt.Errorf("cannot open its log: %w", err)
	}
	j.cfg.Crawl.MayDial = j.spec.mayDial
	j.state = newState(j.spec)
	j.state.graph.Locate, j.state.graph.OnRecord = cfg.Crawl.Locate, cfg.Crawl.OnRecord
	if j.spec.Format == 1 {
		j.state.graph.PortsPerIP = cfg.Crawl.PortsPerIP
	}
	j.progress.Store(new(crawl.Progress))
	return j, nil
}

// Create has all of the job's records written to a new file at path.
func (j *Job) Create(path string) error {
	out, err := record.Create(path)
	if err == nil {
		j.state.graph.SaveTo(out, j.cfg.Crawl, j.cfg.Seeds)
	}
	return err
}

// Progress is that of the whole job. It may be called while the job runs.
func (j *Job) Progress() crawl.Progress { return *j.progress.Load() }

var (
	errNoAnswer = errors.New("no seed answered; check the addresses, --network and --exclude. " +
		"The job stays open, for a worker with other seeds")
	errUnverified = errors.New("the job is not finished: the failures of a worker with a broken network are left, and no other is there to try them. " +
		"The same --job on a sound machine carries on")
)

// Run works until the job is complete or ctx ends, and reports on the whole job.
// It outlasts any outage of NATS. An error comes with what was found until then.
func (j *Job) Run(ctx context.Context) (crawl.Report, error) {
	err := j.seed(ctx)
	if err == nil {
		err = newWorker(j).run(ctx)
	}
	switch {
	case j.state.complete, ctx.Err() != nil:
		err = nil
	case err == nil && j.state.blocked && j.state.answered:
		err = errUnverified
	case err == nil && j.state.blocked:
		err = errNoAnswer
	}
	if j.state.complete && !j.spec.Finished {
		if err := j.markFinished(ctx); err != nil {
			j.cfg.Crawl.Logger.Warn("could not set the job to expire; running it again will", "err", err)
		}
	}
	j.state.graph.Protocol = j.cfg.Crawl.Protocol
	report := j.state.report()
	j.state.graph.Assess(&report)
	j.trouble.Outage = j.trouble.Outage && !j.state.complete
	report.Doubt(j.trouble)
	if j.state.complete && j.state.applied <= j.log.foundEntries {
		j.markStored(&report)
	}
	return report, errors.Join(err, j.state.graph.Finish(report, ctx.Err() != nil))
}

func (j *Job) seed(ctx context.Context) error {
	if j.spec.Finished {
		return nil
	}
	for seeds := range slices.Chunk(j.cfg.Seeds, maxSeeds) {
		var e entry
		for _, seed := range seeds {
			if seed.Key.Name == "" {
				e.Seeds = append(e.Seeds, seed.Key.Addr)
			} else {
				e.NamedSeeds = append(e.NamedSeeds, seed)
			}
		}
		if err := j.log.append(ctx, e); err != nil {
			return err
		}
	}
	return nil
}

// storedResult warns that a size was measured before this worker was started.
const storedResult size.Code = "stored_result"

func (j *Job) markStored(report *crawl.Report) {
	text := fmt.Sprintf("This is the old result of a job that had already finished at %s, and no node was visited; "+
		"for a new crawl, run --job-delete first or choose another --job.", j.state.last.UTC().Format(time.RFC3339))
	j.cfg.Crawl.Logger.Warn("this job has finished already, so its old result follows", "finished", j.state.last.UTC())
	if report.Size != nil {
		report.Size.Warnings = append(report.Size.Warnings, size.Warning{Code: storedResult, Text: text})
	}
}
