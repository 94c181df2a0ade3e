// Package shared shares one crawl among processes, through NATS JetStream.
//
// A job has a log and a work queue. Workers append seeds and records to the log,
// and each reads all of it. Since they read it in one order, they all count the
// same, and cut the same numbered batches from the frontier. The queue hands each
// batch's number to one worker at a time. So no worker leads, and none is missed.
package shared

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"regexp"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/time/rate"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
)

const retryPause = 100 * time.Millisecond

// Config is one worker's part. Lease and Keep count only if it starts the job.
type Config struct {
	Name  string
	Crawl crawl.Config // without a budget
	Seeds []netip.AddrPort
	Lease time.Duration // after which a silent worker's batches go to others
	Keep  time.Duration // how long the job stays once it has finished
}

var validName = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// CheckName says what is wrong with a job's name.
func CheckName(name string) error {
	if !validName.MatchString(name) {
		return errors.New("a name is 1 to 64 letters, digits, - and _")
	}
	return nil
}

// Job is a worker's hold on a shared crawl.
type Job struct {
	cfg      Config
	terms    terms
	revision uint64 // of the terms

	js      jetstream.JetStream
	jobs    jetstream.KeyValue
	log     jetstream.Stream
	queue   jetstream.Stream
	tickets jetstream.Consumer

	ledger   *ledger
	progress atomic.Pointer[crawl.Progress]
	warn     rate.Sometimes
}

// Join starts the named job, or joins it if it exists. Without seeds it can only
// join, and waits for a lease's time for another worker to start it.
func Join(ctx context.Context, conn *nats.Conn, cfg Config) (*Job, error) {
	js, err := jetstream.New(conn, jetstream.WithPublishAsyncTimeout(time.Minute))
	if err != nil {
		return nil, err
	}
	cfg.Crawl.Logger = cmp.Or(cfg.Crawl.Logger, slog.Default()).With("job", cfg.Name)
	j := &Job{cfg: cfg, js: js, warn: rate.Sometimes{Interval: time.Minute}}
	if err := j.agree(ctx); err != nil {
		return nil, err
	}
	if err := insist(ctx, j.openStreams); err != nil {
		return nil, fmt.Errorf("cannot open its streams: %w", err)
	}
	j.ledger = newLedger(j.terms)
	j.ledger.graph.Locate, j.ledger.graph.OnRecord = cfg.Crawl.Locate, cfg.Crawl.OnRecord
	j.progress.Store(new(crawl.Progress))
	return j, nil
}

// Create has all of the job's records written to a new file at path.
func (j *Job) Create(path string) (err error) {
	j.ledger.graph.Out, err = record.Create(path)
	return err
}

// Progress is that of the whole job. It may be called while the job runs.
func (j *Job) Progress() crawl.Progress { return *j.progress.Load() }

// Run works until the job is complete or ctx ends, and reports on the whole job.
// It outlasts any outage of NATS. An error comes with what was found until then.
func (j *Job) Run(ctx context.Context) (crawl.Report, error) {
	var err error
	if j.terms.Finished {
		j.cfg.Crawl.Logger.Info("this job has finished already, so here is its result; a new crawl needs a new --job")
	} else {
		err = j.seed(ctx)
	}
	if err == nil {
		err = newWorker(j).run(ctx)
	}
	if j.ledger.complete() && !j.terms.Finished {
		if err := j.finish(ctx); err != nil {
			j.cfg.Crawl.Logger.Warn("could not set the job to expire; running it again will", "err", err)
		}
	}
	if ctx.Err() != nil {
		err = nil
	}
	j.ledger.graph.PortsPerIP = j.cfg.Crawl.PortsPerIP
	report := j.ledger.report()
	j.ledger.graph.Assess(&report, j.cfg.Crawl.Protocol)
	return report, errors.Join(err, j.ledger.graph.Close())
}

func (j *Job) seed(ctx context.Context) error {
	for seeds := range slices.Chunk(j.cfg.Seeds, maxSeeds) {
		if err := j.retry(ctx, func(ctx context.Context) error { return j.append(ctx, entry{Seeds: seeds}) }); err != nil {
			return err
		}
	}
	return nil
}

// errBroken marks what trying again cannot mend.
var errBroken = errors.New("the job cannot go on")

// retry repeats step until it succeeds, the job is broken or ctx ends.
func (j *Job) retry(ctx context.Context, step func(context.Context) error) error {
	for failures := 0; ; failures++ {
		err := step(ctx)
		if errors.Is(err, jetstream.ErrNoStreamResponse) { // a server that starts, or a stream that is gone
			_, cause := j.state(ctx, logPart)
			err = cmp.Or(cause, err)
		}
		switch {
		case err == nil, errors.Is(err, errBroken), ctx.Err() != nil:
			return err
		case errors.Is(err, jetstream.ErrStreamNotFound):
			return fmt.Errorf("%w: its streams are gone from NATS; start it anew under another name", errBroken)
		case failures >= 3 && j.js.Conn().IsConnected(): // the connection tells of its own outages
			j.warn.Do(func() { j.cfg.Crawl.Logger.Warn("JetStream fails; trying again", "err", err) })
		}
		pause(ctx)
	}
}

// insist tries a few times, since a server may refuse to create one thing for
// several workers at the same moment.
func insist(ctx context.Context, step func(context.Context) error) error {
	err := step(ctx)
	for tries := 1; err != nil && tries < 4; tries++ {
		pause(ctx)
		err = step(ctx)
	}
	return err
}

func pause(ctx context.Context) {
	select {
	case <-time.After(retryPause):
	case <-ctx.Done():
	}
}
