package p2p

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/multiformats/go-multistream"
	"golang.org/x/sync/errgroup"

	"github.com/horizond/horizond/internal/crawl"
)

// ErrUnsupported says that a peer speaks none of the protocols that it was offered.
var ErrUnsupported error = multistream.ErrNotSupported[string]{}

// Conn is a connection to a peer that has proved its ID. It is safe for concurrent use.
type Conn struct {
	// Addr is the address that answered.
	Addr Addr
	// RTT is the time from the dial to the peer's first byte. Over TCP that is two round trips.
	RTT time.Duration

	host    *host
	muxer   muxer
	serving sync.WaitGroup
}

// Close makes all streams fail.
func (c *Conn) Close() {
	_ = c.muxer.Close()
	c.serving.Wait()
}

// Open opens a stream for the first of the protocols that the peer speaks.
func (c *Conn) Open(protocols ...string) (*Stream, error) {
	ctx, cancel := context.WithTimeout(context.Background(), c.host.timeout)
	defer cancel()
	opened, err := c.muxer.open(ctx)
	if err != nil {
		return nil, classify(err)
	}
	s := newStream(opened, c.host.timeout)
	if _, err := agree(s.buffered, protocols, false); err != nil {
		s.Close()
		return nil, classify(err)
	}
	return s, nil
}

// serve answers the streams that the peer opens, until the connection ends.
func (c *Conn) serve() {
	protocols := slices.AppendSeq([]string{identifyProtocol}, maps.Keys(c.host.handlers))
	var streams errgroup.Group
	streams.SetLimit(maxInboundStreams)
	defer func() { _ = streams.Wait() }()
	for {
		accepted, err := c.muxer.accept()
		if err != nil {
			return
		}
		streams.Go(func() error {
			s := newStream(accepted, c.host.timeout)
			defer s.Close()
			switch chosen, err := agree(s.buffered, protocols, true); {
			case err != nil:
			case chosen == identifyProtocol:
				_ = s.Write(c.host.identify(protocols))
			default:
				c.host.handlers[chosen](s)
			}
			return nil
		})
	}
}

// Stream carries messages that each start with their length as a varint. Each call has the host's timeout.
type Stream struct {
	buffered bufferedStream
	timeout  time.Duration
	message  []byte
}

type bufferedStream struct {
	stream
	reader *bufio.Reader
}

func (s bufferedStream) Read(p []byte) (int, error) { return s.reader.Read(p) }

func newStream(raw stream, timeout time.Duration) *Stream {
	const bufferSize = 128 // for lengths and protocol names; longer reads go past it
	s := &Stream{buffered: bufferedStream{raw, bufio.NewReaderSize(raw, bufferSize)}, timeout: timeout}
	s.renewDeadline()
	return s
}

func (s *Stream) renewDeadline() { _ = s.buffered.SetDeadline(time.Now().Add(s.timeout)) }

// Write sends one message.
func (s *Stream) Write(message []byte) error {
	s.renewDeadline()
	framed := binary.AppendUvarint(make([]byte, 0, binary.MaxVarintLen32+len(message)), uint64(len(message)))
	_, err := s.buffered.Write(append(framed, message...))
	return classify(err)
}

// Read returns the next message, which is valid until the next call. After the last one it returns [io.EOF].
func (s *Stream) Read() ([]byte, error) {
	s.renewDeadline()
	size, err := binary.ReadUvarint(s.buffered.reader)
	if err != nil {
		return nil, classify(err)
	}
	if size > crawl.MaxReply {
		return nil, fmt.Errorf("%w: a message of %d bytes is over the limit of %d", crawl.Malformed, size, crawl.MaxReply)
	}
	s.message = slices.Grow(s.message[:0], int(size))[:size]
	if _, err = io.ReadFull(s.buffered, s.message); errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return s.message, classify(err)
}

// Close tells the peer that no more messages follow.
func (s *Stream) Close() { _ = s.buffered.Close() }
