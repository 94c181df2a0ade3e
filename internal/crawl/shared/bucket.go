package shared

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	bucketName = "horizond_crawls"
	// bucketBytes is asked for only where the account requires a limit.
	bucketBytes = 1 << 20
)

// jobBucket holds each job's spec under its name.
type jobBucket struct {
	jetstream.KeyValue
	js jetstream.JetStream
}

// openBucket creates the bucket if need be, and removes the jobs whose time is up.
func openBucket(ctx context.Context, conn *nats.Conn) (b jobBucket, err error) {
	b.js, err = jetstream.New(conn)
	if err != nil {
		return b, err
	}
	err = tryFewTimes(ctx, func(ctx context.Context) error {
		if err := b.open(ctx); err != nil {
			return err
		}
		return b.removeExpired(ctx)
	})
	if err != nil {
		return b, fmt.Errorf("cannot use JetStream: %w; start nats-server with -js, and check the account's permissions", err)
	}
	return b, nil
}

func (b *jobBucket) open(ctx context.Context) (err error) {
	b.KeyValue, err = b.js.KeyValue(ctx, bucketName)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		b.KeyValue, err = b.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: bucketName})
	}
	if hasCode(err, codeMaxBytesRequired) {
		b.KeyValue, err = b.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: bucketName, MaxBytes: bucketBytes})
	}
	return err
}

func (b jobBucket) removeExpired(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	all, err := b.WatchAll(ctx, jetstream.IgnoreDeletes())
	if err != nil {
		return err
	}
	defer func() { _ = all.Stop() }()
	for stored := range all.Updates() {
		if stored == nil { // that was all
			break
		}
		if spec, unreadable := parseSpec(stored.Value()); unreadable == nil && spec.Finished && time.Since(stored.Created()) > spec.Keep {
			err = cmp.Or(err, unlessOvertaken(b.remove(ctx, spec, stored)))
		}
	}
	return cmp.Or(err, ctx.Err())
}

func (b jobBucket) remove(ctx context.Context, spec jobSpec, stored jetstream.KeyValueEntry) error {
	for _, stream := range []string{spec.logStream(), spec.queueStream()} {
		if err := b.js.DeleteStream(ctx, stream); err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
			return err
		}
	}
	return b.Delete(ctx, stored.Key(), jetstream.LastRevision(stored.Revision()))
}

// ErrNoJob is returned for a name that no job has.
var ErrNoJob = errors.New("there is no such job")

// Delete removes the named job, finished or not. Its workers end with an error.
func Delete(ctx context.Context, conn *nats.Conn, name string) error {
	bucket, err := openBucket(ctx, conn)
	if err != nil {
		return err
	}
	stored, err := bucket.Get(ctx, name)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return ErrNoJob
	} else if err != nil {
		return err
	}
	var spec jobSpec
	_ = json.Unmarshal(stored.Value(), &spec) // only the ID is needed, and a damaged job must go too
	return bucket.remove(ctx, spec, stored)
}

// adoptSpec stores this worker's spec if the job has none, and reads the stored one.
func (j *Job) adoptSpec(ctx context.Context) error {
	own := newSpec(j.cfg)
	if len(j.cfg.Seeds) > 0 {
		if _, err := j.bucket.Create(ctx, j.cfg.Name, marshal(own)); unlessOvertaken(err) != nil {
			return err
		}
	}
	stored, err := j.awaitSpec(ctx)
	if err != nil {
		return err
	}
	j.revision = stored.Revision()
	j.spec, err = parseSpec(stored.Value())
	if err != nil {
		return fmt.Errorf("cannot read its settings: %w", err)
	}
	return j.spec.conflict(own)
}

func (j *Job) awaitSpec(ctx context.Context) (jetstream.KeyValueEntry, error) {
	for start, waited := time.Now(), false; time.Since(start) < j.cfg.Lease; waited = true {
		if stored, err := j.bucket.Get(ctx, j.cfg.Name); !errors.Is(err, jetstream.ErrKeyNotFound) {
			return stored, err
		}
		if !waited {
			j.cfg.Crawl.Logger.Info("waiting for a worker with seeds to start the job", "for", j.cfg.Lease)
		}
		pause(ctx)
	}
	return nil, fmt.Errorf("%w; start it with --seed ADDR or --seeds FILE|URL", ErrNoJob)
}

// markFinished starts the time for which the job is kept. After it NATS drops the
// log's entries by itself, and the next worker of any job removes the rest.
func (j *Job) markFinished(ctx context.Context) error {
	finished := j.spec
	finished.Finished = true
	return tryFewTimes(ctx, func(ctx context.Context) error {
		if _, err := j.bucket.Update(ctx, j.cfg.Name, marshal(finished), j.revision); unlessOvertaken(err) != nil {
			return err
		}
		age := max(time.Since(j.state.first), j.state.last.Sub(j.state.first)) // even if this clock is slow
		return j.log.expireAfter(ctx, age+j.spec.Keep)
	})
}

// unlessOvertaken drops the error of a write that another worker has made first. Create reports that as
// ErrKeyExists. Update and Delete report ErrKeyRevisionMismatch, which in a replicated bucket is no ErrKeyExists.
func unlessOvertaken(err error) error {
	if errors.Is(err, jetstream.ErrKeyExists) || errors.Is(err, jetstream.ErrKeyRevisionMismatch) {
		return nil
	}
	return err
}
