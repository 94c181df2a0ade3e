package shared

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/time/rate"
)

// jobLog is a job's stream of entries. Appending and reading outlast any outage.
type jobLog struct {
	js     jetstream.JetStream
	spec   jobSpec
	logger *slog.Logger
	warn   rate.Sometimes
	// foundEntries is how many there were when this worker joined.
	foundEntries uint64
}

// storedEntry is an entry, and when the server stored it.
type storedEntry struct {
	entry
	at time.Time
}

// errBroken marks what trying again cannot mend.
var errBroken = errors.New("the job cannot go on")

var (
	errLogGone = fmt.Errorf("%w: it was deleted, or its streams are gone from NATS; run --job-delete, and start it anew", errBroken)
	errLogLost = fmt.Errorf("%w: part of its log has expired or was lost; run --job-delete, and start it anew", errBroken)
	errLogFull = fmt.Errorf("%w: its log is full; the same --job with a larger --job-max-bytes carries on", errBroken)
)

// append adds e, perhaps more than once, which does no harm.
func (l *jobLog) append(ctx context.Context, e entry) error {
	return l.retry(ctx, func(ctx context.Context) error { return l.tryAppend(ctx, e) })
}

func (l *jobLog) tryAppend(ctx context.Context, e entry) error {
	e.Format = l.spec.Format
	messages, err := e.pack(int(l.js.Conn().MaxPayload()))
	if err != nil {
		return err
	}
	for _, data := range messages {
		ctx, cancel := context.WithTimeout(ctx, l.spec.requestTimeout())
		_, err := l.js.Publish(ctx, l.spec.logSubject(), data)
		cancel()
		if hasCode(err, codeStoreFailed) && strings.Contains(err.Error(), "maximum bytes") {
			return errLogFull
		} else if err != nil {
			return err
		}
	}
	return nil
}

// read sends every entry to entries, in order and once, until ctx ends.
func (l *jobLog) read(ctx context.Context, entries chan<- storedEntry) error {
	for next := uint64(1); ctx.Err() == nil; {
		if err := l.retry(ctx, func(ctx context.Context) error { return l.readFrom(ctx, &next, entries) }); err != nil {
			return err
		}
	}
	return nil
}

// readFrom reads until the log falls silent, which it does not while anyone works.
func (l *jobLog) readFrom(ctx context.Context, next *uint64, entries chan<- storedEntry) error {
	setup, cancel := context.WithTimeout(ctx, l.spec.requestTimeout())
	defer cancel()
	consumer, err := l.js.OrderedConsumer(setup, l.spec.logStream(), jetstream.OrderedConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: *next, InactiveThreshold: l.spec.Lease,
		MaxResetAttempts: 1, // it would try for ever on a deleted stream
	})
	if err != nil {
		return err
	}
	messages, err := consumer.Messages(jetstream.PullMaxMessages(32))
	if err != nil {
		return err
	}
	defer messages.Stop()
	for ; ; *next++ {
		e, err := l.nextEntry(ctx, messages, *next)
		if errors.Is(err, context.DeadlineExceeded) {
			return l.checkHolds(ctx, *next)
		} else if err != nil {
			return err
		}
		select {
		case entries <- e:
		case <-ctx.Done():
			return nil
		}
	}
}

func (l *jobLog) nextEntry(ctx context.Context, messages jetstream.MessagesContext, sequence uint64) (storedEntry, error) {
	ctx, cancel := context.WithTimeout(ctx, l.spec.requestTimeout())
	defer cancel()
	msg, err := messages.Next(jetstream.NextContext(ctx))
	if err != nil {
		return storedEntry{}, err
	}
	meta, err := msg.Metadata()
	if err != nil {
		return storedEntry{}, err
	}
	if meta.Sequence.Stream != sequence { // the consumer makes up for any loss on the way
		return storedEntry{}, errLogLost
	}
	e, err := parseEntry(msg.Data())
	if err != nil {
		return storedEntry{}, fmt.Errorf("%w: entry %d of its log: %w", errBroken, sequence, err)
	}
	return storedEntry{e, meta.Timestamp}, nil
}

// checkHolds tells a log that is idle from one that will never get to next.
func (l *jobLog) checkHolds(ctx context.Context, next uint64) error {
	info, err := l.info(ctx)
	if err == nil && (info.State.FirstSeq > next || info.State.LastSeq+1 < next) {
		return errLogLost
	}
	return err
}

// retry repeats step until it succeeds, the job is broken or ctx ends.
func (l *jobLog) retry(ctx context.Context, step func(context.Context) error) error {
	for failures := 0; ; failures++ {
		err := step(ctx)
		if errors.Is(err, jetstream.ErrNoStreamResponse) { // a server that starts, or a stream that is gone
			_, cause := l.info(ctx)
			err = cmp.Or(cause, err)
		}
		switch {
		case err == nil, errors.Is(err, errBroken), ctx.Err() != nil:
			return err
		case errors.Is(err, jetstream.ErrStreamNotFound):
			return errLogGone
		case failures >= 3 && l.js.Conn().IsConnected(): // the connection tells of its own outages
			l.warn.Do(func() { l.logger.Warn("JetStream fails; trying again", "err", err) })
		}
		pause(ctx)
	}
}

// tryFewTimes is for creating things, which a server may refuse to do for
// several workers at the same moment.
func tryFewTimes(ctx context.Context, step func(context.Context) error) error {
	err := step(ctx)
	for tries := 1; err != nil && tries < 4; tries++ {
		pause(ctx)
		err = step(ctx)
	}
	return err
}

func pause(ctx context.Context) {
	select {
	case <-time.After(100 * time.Millisecond):
	case <-ctx.Done():
	}
}
