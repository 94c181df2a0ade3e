package p2p

import (
	"bufio"
	"context"
	"encoding/binary"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/horizond/horizond/internal/crawl"
)

// A frame of mplex is a varint with the stream's number and one of these kinds in its low three bits, a varint
// length, and data. The side that did not open the stream sends each kind but the first less one.
const (
	mplexNew     = 0
	mplexMessage = 2
	mplexClose   = 4
	mplexReset   = 6
)

// mplex is the muxer that came before yamux. go-libp2p has dropped it, but some of Ethereum's consensus clients
// have no other. It has no flow control, so a stream that is not read holds up the rest until it is closed.
type mplex struct {
	conn     net.Conn
	opened   atomic.Uint64
	accepted chan stream // closed when the connection has ended
	writing  sync.Mutex

	mu sync.Mutex
	// inputs feed the streams that may still be read. It is nil once the connection has ended.
	inputs map[mplexKey]net.Conn
}

// mplexKey names a stream. Each side numbers those that it opens.
type mplexKey struct {
	number uint64
	ours   bool
}

func newMplex(conn net.Conn) *mplex {
	m := &mplex{conn: conn, accepted: make(chan stream, maxInboundStreams), inputs: map[mplexKey]net.Conn{}}
	go func() {
		defer close(m.accepted)
		defer m.endAll()
		reader := bufio.NewReader(conn)
		for err := error(nil); err == nil; {
			err = m.readFrame(reader)
		}
	}()
	return m
}

func (m *mplex) readFrame(reader *bufio.Reader) error {
	header, err := binary.ReadUvarint(reader)
	if err != nil {
		return err
	}
	size, err := binary.ReadUvarint(reader)
	if err != nil {
		return err
	}
	if size > 2*crawl.MaxReply {
		return crawl.Malformed
	}
	data := make([]byte, size)
	if _, err := io.ReadFull(reader, data); err != nil {
		return err
	}
	key := mplexKey{number: header >> 3, ours: header&1 == 1}
	m.mu.Lock()
	input, inUse := m.inputs[key], len(m.inputs)
	m.mu.Unlock()
	switch kind := header&7 + header&1; {
	case kind == mplexNew && input == nil && inUse < maxInboundStreams:
		m.accepted <- m.add(key)
	case input == nil:
	case kind == mplexMessage && size > 0:
		_, _ = input.Write(data) // which fails if we have closed the stream
	case kind == mplexClose, kind == mplexReset:
		m.end(key)
	}
	return nil
}

func (m *mplex) add(key mplexKey) *mplexStream {
	input, output := net.Pipe()
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.inputs == nil {
		_ = input.Close()
	} else {
		m.inputs[key] = input
	}
	return &mplexStream{m, key, output}
}

// end makes reads of a stream return [io.EOF].
func (m *mplex) end(key mplexKey) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if input := m.inputs[key]; input != nil {
		_ = input.Close()
		delete(m.inputs, key)
	}
}

func (m *mplex) endAll() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, input := range m.inputs {
		_ = input.Close()
	}
	m.inputs = nil
}

func (m *mplex) send(key mplexKey, kind uint64, data []byte) error {
	if !key.ours {
		kind--
	}
	frame := binary.AppendUvarint(binary.AppendUvarint(nil, key.number<<3|kind), uint64(len(data)))
	m.writing.Lock()
	defer m.writing.Unlock()
	_, err := m.conn.Write(append(frame, data...))
	return err
}

func (m *mplex) open(context.Context) (stream, error) {
	key := mplexKey{number: m.opened.Add(1), ours: true}
	return m.add(key), m.send(key, mplexNew, nil)
}

func (m *mplex) accept() (stream, error) {
	if s, open := <-m.accepted; open {
		return s, nil
	}
	return nil, net.ErrClosed
}

func (m *mplex) Close() error {
	err := m.conn.Close()
	m.endAll()
	for open := true; open; { // until the reader has returned
		_, open = <-m.accepted
	}
	return err
}

type mplexStream struct {
	muxer  *mplex
	key    mplexKey
	output net.Conn
}

func (s *mplexStream) Read(p []byte) (int, error) { return s.output.Read(p) }

func (s *mplexStream) Write(p []byte) (int, error) {
	if err := s.muxer.send(s.key, mplexMessage, p); err != nil {
		return 0, err
	}
	return len(p), nil
}

// SetDeadline also moves the deadline for all writes to the connection, which the streams share.
func (s *mplexStream) SetDeadline(t time.Time) error {
	_ = s.muxer.conn.SetWriteDeadline(t)
	return s.output.SetDeadline(t)
}

func (s *mplexStream) Close() error {
	s.muxer.end(s.key)
	return s.muxer.send(s.key, mplexClose, nil)
}
