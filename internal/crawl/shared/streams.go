package shared

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A job's two streams.
const (
	logPart   = "log"
	queuePart = "queue"
)

const (
	offerWindow = 256 // tickets on their way at once
	fetchWait   = time.Second
)

// patience is how long to wait for the server. It leaves time for a second try
// before another worker takes over.
func (t terms) patience() time.Duration { return t.Lease / 4 }

func (j *Job) openStreams(ctx context.Context) (err error) {
	if j.log, err = j.openStream(ctx, logPart, jetstream.LimitsPolicy); err != nil {
		return err
	}
	if j.queue, err = j.openStream(ctx, queuePart, jetstream.WorkQueuePolicy); err != nil {
		return err
	}
	j.tickets, err = j.queue.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{
		Durable: "workers", AckPolicy: jetstream.AckExplicitPolicy, AckWait: j.terms.Lease, MaxAckPending: -1,
	})
	return err
}

func (j *Job) openStream(ctx context.Context, part string, retention jetstream.RetentionPolicy) (jetstream.Stream, error) {
	stream, err := j.js.Stream(ctx, j.terms.stream(part))
	if !errors.Is(err, jetstream.ErrStreamNotFound) || j.terms.Finished {
		return stream, err
	}
	return j.js.CreateStream(ctx, jetstream.StreamConfig{
		Name: j.terms.stream(part), Subjects: []string{j.terms.subject(part)}, Retention: retention,
		Description: "horizond crawl --job " + j.cfg.Name,
	})
}

// append adds e to the log. To add it twice does no harm.
func (j *Job) append(ctx context.Context, e entry) error {
	messages, err := e.pack(int(j.js.Conn().MaxPayload()))
	if err != nil {
		return err
	}
	for _, data := range messages {
		ctx, cancel := context.WithTimeout(ctx, j.terms.patience())
		_, err := j.js.Publish(ctx, j.terms.subject(logPart), data)
		if cancel(); err != nil {
			return err
		}
	}
	return nil
}

// logged is an entry, and when the server stored it.
type logged struct {
	entry
	at time.Time
}

// readLog sends every entry to entries, in order and once.
func (j *Job) readLog(ctx context.Context, entries chan<- logged) error {
	for next := uint64(1); ctx.Err() == nil; {
		if err := j.retry(ctx, func(ctx context.Context) error { return j.readFrom(ctx, &next, entries) }); err != nil {
			return err
		}
	}
	return nil
}

// readFrom reads until the log falls silent, which it does not while anyone works.
func (j *Job) readFrom(ctx context.Context, next *uint64, entries chan<- logged) error {
	setup, cancel := context.WithTimeout(ctx, j.terms.patience())
	defer cancel()
	reader, err := j.log.CreateConsumer(setup, jetstream.ConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: *next,
		AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, InactiveThreshold: j.terms.Lease,
	})
	if err != nil {
		return err
	}
	messages, err := reader.Messages(jetstream.PullMaxMessages(32))
	if err != nil {
		return err
	}
	defer messages.Stop()
	defer context.AfterFunc(ctx, messages.Stop)()
	for start := *next; ; *next++ {
		msg, err := messages.Next(jetstream.NextMaxWait(j.terms.patience()))
		if errors.Is(err, nats.ErrTimeout) {
			return j.checkLog(ctx, *next)
		} else if err != nil {
			return err
		}
		meta, err := msg.Metadata()
		switch {
		case err != nil:
			return err
		case meta.Sequence.Stream != *next && *next == start && meta.Sequence.Consumer == 1:
			return errLogLost
		case meta.Sequence.Stream != *next: // some were lost on the way
			return nil
		}
		e, err := parseEntry(msg.Data())
		if err != nil {
			return fmt.Errorf("%w: entry %d of its log: %w", errBroken, *next, err)
		}
		if !send(ctx, entries, logged{e, meta.Timestamp}) {
			return nil
		}
	}
}

var errLogLost = fmt.Errorf("%w: part of its log has expired or was lost; start it anew under another name", errBroken)

// checkLog tells a log that is idle from one that will never get to next.
func (j *Job) checkLog(ctx context.Context, next uint64) error {
	state, err := j.state(ctx, logPart)
	if err == nil && (state.FirstSeq > next || state.LastSeq+1 < next) {
		return errLogLost
	}
	return err
}

func (j *Job) state(ctx context.Context, part string) (jetstream.StreamState, error) {
	ctx, cancel := context.WithTimeout(ctx, j.terms.patience())
	defer cancel()
	stream, err := j.js.Stream(ctx, j.terms.stream(part))
	if err != nil {
		return jetstream.StreamState{}, err
	}
	return stream.CachedInfo().State, nil
}

// offer sees to it that the queue has had the tickets up to cut. Every worker
// tries, and the server takes ticket n only as its n-th message, so only once.
func (j *Job) offer(ctx context.Context, cut uint64) error {
	for {
		state, err := j.state(ctx, queuePart)
		if err != nil || state.LastSeq >= cut {
			return err
		}
		var last jetstream.PubAckFuture
		for n := state.LastSeq + 1; n <= min(cut, state.LastSeq+offerWindow); n++ {
			last, err = j.js.PublishAsync(j.terms.subject(queuePart), marshal(ticket{format, n}), jetstream.WithExpectLastSequence(n-1))
			if err != nil {
				return err
			}
		}
		select {
		case <-last.Ok():
		case err = <-last.Err():
		case <-time.After(j.terms.patience()):
		case <-ctx.Done():
		}
		if err = unlessOvertaken(err); err != nil {
			return err
		}
	}
}

// take sends up to count tickets to leases, as they come within a short time.
func (j *Job) take(ctx context.Context, count int, leases chan<- *lease) error {
	if !j.js.Conn().IsConnected() { // or requests would pile up, and be served with nobody waiting
		return nats.ErrDisconnected
	}
	fetched, err := j.tickets.Fetch(count, jetstream.FetchMaxWait(fetchWait))
	if err != nil {
		return err
	}
	for {
		msg, ok := receive(ctx, fetched.Messages())
		if !ok {
			return fetched.Error()
		}
		var t ticket
		meta, err := msg.Metadata()
		if err = errors.Join(err, unmarshal(msg.Data(), &t)); err != nil {
			return fmt.Errorf("%w: a message of its queue: %w", errBroken, err)
		}
		l := &lease{msg: msg, batch: t.Batch}
		if meta.NumDelivered > 1 {
			l.notBefore = time.Now().Add(j.terms.Lease / 2)
		}
		send(ctx, leases, l)
	}
}

func send[T any](ctx context.Context, to chan<- T, value T) bool {
	select {
	case to <- value:
		return true
	case <-ctx.Done():
		return false
	}
}

func receive[T any](ctx context.Context, from <-chan T) (value T, ok bool) {
	select {
	case value, ok = <-from:
	case <-ctx.Done():
	}
	return value, ok
}
