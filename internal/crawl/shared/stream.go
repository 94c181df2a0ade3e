package shared

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// The server's error codes that the client has no name for.
const (
	codeNoResources      jetstream.ErrorCode = 10023
	codeNoStorage        jetstream.ErrorCode = 10047
	codeStoreFailed      jetstream.ErrorCode = 10077
	codeMaxBytesRequired jetstream.ErrorCode = 10113
	codeMaxBytesTooLarge jetstream.ErrorCode = 10122
)

// Where an account requires a limit, a log asks for the most, and then for half
// as much until the account has room.
const mostLogBytes, leastLogBytes = 1 << 30, 64 << 10

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	apiErr, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(codes, apiErr.ErrorCode)
}

// open finds the log's stream or creates it. maxBytes, unless 0, is its new limit.
func (l *jobLog) open(ctx context.Context, name string, maxBytes int64) error {
	stream, err := l.js.Stream(ctx, l.spec.logStream())
	if err == nil {
		l.foundEntries = stream.CachedInfo().State.LastSeq
	}
	switch {
	case l.spec.Finished:
		return err
	case errors.Is(err, jetstream.ErrStreamNotFound):
		return l.create(ctx, name, maxBytes)
	case err == nil && maxBytes > 0:
		config := stream.CachedInfo().Config
		config.MaxBytes, config.Discard = maxBytes, jetstream.DiscardNew
		_, err = l.js.UpdateStream(ctx, config)
	}
	return err
}

func (l *jobLog) create(ctx context.Context, name string, maxBytes int64) error {
	config := jetstream.StreamConfig{
		Name: l.spec.logStream(), Subjects: []string{l.spec.logSubject()}, Description: "horizond crawl --job " + name,
		MaxBytes: maxBytes, Discard: jetstream.DiscardNew, // a full log must keep its start
	}
	_, err := l.js.CreateStream(ctx, config)
	if !hasCode(err, codeMaxBytesRequired) {
		return err
	}
	for config.MaxBytes = mostLogBytes; config.MaxBytes >= leastLogBytes; config.MaxBytes /= 2 {
		_, err = l.js.CreateStream(ctx, config)
		if !hasCode(err, codeNoResources, codeNoStorage, codeMaxBytesTooLarge) {
			break
		}
	}
	return err
}

// expireAfter has NATS drop entries at that age, and frees what a limit has reserved.
func (l *jobLog) expireAfter(ctx context.Context, age time.Duration) error {
	info, err := l.info(ctx)
	if err != nil {
		return err
	}
	config := info.Config
	config.MaxAge, config.Duplicates = age, 0
	// Workers that have not read to the end may still write.
	config.MaxBytes = min(config.MaxBytes, 2*int64(info.State.Bytes)+leastLogBytes)
	_, err = l.js.UpdateStream(ctx, config)
	return err
}

func (l *jobLog) info(ctx context.Context) (*jetstream.StreamInfo, error) {
	ctx, cancel := context.WithTimeout(ctx, l.spec.requestTimeout())
	defer cancel()
	stream, err := l.js.Stream(ctx, l.spec.logStream())
	if err != nil {
		return nil, err
	}
	return stream.CachedInfo(), nil
}
