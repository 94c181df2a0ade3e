package shared

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/horizond/horizond/internal/netutil/scope"
)

const bucket = "horizond_crawls"

// MinLease leaves a worker the time to renew its leases.
const MinLease = time.Second

// terms are what a job's workers must agree on. The first of them stores them
// under the job's name.
type terms struct {
	Format int `json:"format"`
	// ID names the streams, so that a job that expires and one that takes over its
	// name never meet. It also seeds the frontier's random choices.
	ID       uint64         `json:"id,string"`
	Network  string         `json:"network"`
	Scopes   scope.Set      `json:"scopes"`
	Exclude  scope.Prefixes `json:"exclude"`
	Lease    time.Duration  `json:"lease_ns"`
	Keep     time.Duration  `json:"keep_ns"`
	Finished bool           `json:"finished"`
}

func parseTerms(data []byte) (t terms, err error) {
	if err = unmarshal(data, &t); err == nil && (t.Lease < MinLease || t.Keep <= 0) {
		err = errors.New("its lease or its time to be kept is too short")
	}
	return t, err
}

// admit says why a worker that wants its own terms cannot work on these.
func (t terms) admit(own terms) error {
	if t.Network != own.Network {
		return fmt.Errorf("it crawls %q; give that as --network, or choose another name", t.Network)
	}
	if own.Scopes != 0 && own.Scopes != t.Scopes {
		return errors.New("its seeds lie in other scopes (loopback, private, public) than these; give the same seeds, or choose another name")
	}
	for _, prefix := range own.Exclude {
		covers := func(p netip.Prefix) bool { return p.Bits() <= prefix.Bits() && p.Contains(prefix.Addr()) }
		if !slices.ContainsFunc(t.Exclude, covers) {
			return fmt.Errorf("it does not exclude %s; give every worker the same --exclude, under another name", prefix)
		}
	}
	return nil
}

func (t terms) stream(part string) string {
	return fmt.Sprintf("horizond_crawl_%016x_%s", t.ID, part)
}

func (t terms) subject(part string) string { return fmt.Sprintf("horizond.crawl.%016x.%s", t.ID, part) }

// agree stores this worker's terms if there are none, and adopts the stored ones.
func (j *Job) agree(ctx context.Context) error {
	own := terms{Format: format, ID: rand.Uint64(), Network: j.cfg.Crawl.Name, Exclude: j.cfg.Crawl.Exclude, Lease: j.cfg.Lease, Keep: j.cfg.Keep}
	for _, seed := range j.cfg.Seeds {
		own.Scopes = own.Scopes.With(seed.Addr())
	}
	if err := insist(ctx, j.sweep); err != nil {
		return fmt.Errorf("cannot use JetStream: %w; start nats-server with -js, and check the account's permissions", err)
	}
	if len(j.cfg.Seeds) > 0 {
		if _, err := j.jobs.Create(ctx, j.cfg.Name, marshal(own)); err != nil && !errors.Is(err, jetstream.ErrKeyExists) {
			return err
		}
	}
	stored, err := j.awaitTerms(ctx)
	if err != nil {
		return err
	}
	if j.terms, err = parseTerms(stored.Value()); err != nil {
		return fmt.Errorf("cannot read its terms: %w", err)
	}
	j.revision = stored.Revision()
	return j.terms.admit(own)
}

func (j *Job) awaitTerms(ctx context.Context) (jetstream.KeyValueEntry, error) {
	for start, waited := time.Now(), false; time.Since(start) < j.cfg.Lease; waited = true {
		if stored, err := j.jobs.Get(ctx, j.cfg.Name); !errors.Is(err, jetstream.ErrKeyNotFound) {
			return stored, err
		}
		if !waited {
			j.cfg.Crawl.Logger.Info("waiting for a worker with seeds to start the job", "for", j.cfg.Lease)
		}
		pause(ctx)
	}
	return nil, errors.New("there is no such job; start it with --seed ADDR or --seeds FILE|URL")
}

// sweep opens the list of jobs, and removes those whose time is up.
func (j *Job) sweep(ctx context.Context) (err error) {
	if j.jobs, err = j.js.KeyValue(ctx, bucket); errors.Is(err, jetstream.ErrBucketNotFound) {
		j.jobs, err = j.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: bucket})
	}
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	all, err := j.jobs.WatchAll(ctx, jetstream.IgnoreDeletes())
	if err != nil {
		return err
	}
	defer func() { _ = all.Stop() }()
	for stored := range all.Updates() {
		if stored == nil { // that was all
			break
		}
		if t, unreadable := parseTerms(stored.Value()); unreadable == nil && t.Finished && time.Since(stored.Created()) > t.Keep {
			err = cmp.Or(err, j.remove(ctx, t, stored))
		}
	}
	return cmp.Or(err, ctx.Err())
}

func (j *Job) remove(ctx context.Context, t terms, stored jetstream.KeyValueEntry) error {
	for _, part := range []string{logPart, queuePart} {
		if err := j.js.DeleteStream(ctx, t.stream(part)); err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
			return err
		}
	}
	return unlessOvertaken(j.jobs.Delete(ctx, stored.Key(), jetstream.LastRevision(stored.Revision())))
}

// finish starts the time for which the job is kept. After it NATS drops the log
// by itself, and the next worker of any job removes the empty streams.
func (j *Job) finish(ctx context.Context) error {
	log, finished := j.log.CachedInfo().Config, j.terms
	age := max(time.Since(j.ledger.first), j.ledger.last.Sub(j.ledger.first)) // even if this clock is slow
	log.MaxAge, log.Duplicates, finished.Finished = age+j.terms.Keep, 0, true
	return insist(ctx, func(ctx context.Context) error {
		if _, err := j.jobs.Update(ctx, j.cfg.Name, marshal(finished), j.revision); unlessOvertaken(err) != nil {
			return err
		}
		_, err := j.js.UpdateStream(ctx, log)
		return err
	})
}

// unlessOvertaken drops the error of a write that another worker has made first.
func unlessOvertaken(err error) error {
	if errors.Is(err, jetstream.ErrKeyExists) {
		return nil
	}
	return err
}
