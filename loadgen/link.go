package loadgen

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/wire"
)

// link is one connection. Sending and receiving may run on two goroutines.
type link struct {
	*run
	conn  *client.Conn
	stats *stats

	scripts    []*script // shared with other links
	next       int       // in scripts
	random     *rand.PCG
	out        []byte
	writeUntil time.Time
	lastPing   uint64 // the ID of the last ping sent

	stream     io.Reader
	buf, in    []byte // in is the part of buf that has been read but not checked
	ultraPongs int
	lastPong   uint64 // the ID of the last ping answered
	readUntil  time.Time
}

// extend keeps a deadline at least the timeout away, but moves it only now and
// then, since that costs as much as a small message.
func (l *link) extend(until *time.Time, now time.Time, set func(time.Time) error) {
	if timeout := l.cfg.Timeout; until.Sub(now) < timeout {
		*until = now.Add(timeout + timeout/8)
		_ = set(*until) // a closed link fails at its next use
	}
}

func (l *link) nextScript() *script {
	s := l.scripts[l.next%len(l.scripts)]
	l.next++
	return s
}

func (l *link) send(s *script, now time.Time) error {
	out := s.bytes
	if len(s.churn)+len(s.pongs)+len(s.pings) > 0 {
		out = l.vary(s)
	}
	l.extend(&l.writeUntil, now, l.conn.SetWriteDeadline)
	if s.compressed {
		_, err := l.conn.Write(out)
		return l.explain(err)
	}
	return l.explain(l.conn.Send(out))
}

// vary returns a copy of s with new peers and ping IDs, valid until the next call.
func (l *link) vary(s *script) []byte {
	l.out = append(l.out[:0], s.bytes...)
	for _, at := range s.churn {
		l.people.PutRandomItems(l.out[at:], l.random)
	}
	for _, at := range s.pongs {
		l.people.PutRandomPong(l.out[at:], l.random.Uint64())
	}
	for _, at := range s.pings { // LimeWire ignores a GUID that it has seen
		l.lastPing++
		le.PutUint64(l.out[at+8:], l.lastPing)
	}
	return l.out
}

// receive reads and checks the replies to s.
func (l *link) receive(s *script, now time.Time) error {
	l.extend(&l.readUntil, now, l.conn.SetReadDeadline)
	for want := s.replies; len(want) > 0; {
		f, err := wire.NextFrame(l.in)
		if err != nil {
			if err := l.read(err); err != nil {
				return err
			}
			continue
		}
		l.in = l.in[len(f):]
		if le.Uint64(f) == marker && !l.isExtraPong(f) {
			if err := l.check(f, &want[0]); err != nil {
				return err
			}
			want = want[1:]
		} else if f.Type() == wire.TypeBye {
			return client.ReadBye(f.Payload())
		}
	}
	return nil
}

// read gets more bytes, if that is what the framing error asks for.
func (l *link) read(framing error) (err error) {
	if !errors.Is(framing, wire.ErrShort) {
		return fmt.Errorf("a message from the server is %w", framing)
	}
	if l.stream == nil {
		l.stream, err = l.conn.Stream()
		if err != nil {
			return l.explain(err)
		}
	}
	kept := copy(l.buf, l.in)
	if kept == len(l.buf) {
		l.buf = slices.Grow(l.buf, kept)[:2*kept]
	}
	n, err := l.stream.Read(l.buf[kept:])
	l.in = l.buf[:kept+n]
	if n > 0 {
		return nil
	}
	return l.explain(err)
}

func (l *link) explain(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("the server stalled, or dropped a reply: nothing for %v", l.cfg.Timeout)
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the server closed the link with replies outstanding")
	}
	return err
}
