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
	"github.com/horizond/horizond/internal/text/safetext"
	"github.com/horizond/horizond/wire"
)

// auditEvery is how often an Ultra Pong's items are held against its ping.
// Doing it for each would cost more than the server spends on making them.
const auditEvery = 16

// link is one connection. Sending and receiving may run on two goroutines.
type link struct {
	*run
	conn  *client.Conn
	tally *tally

	next       int // in run.scripts
	random     *rand.PCG
	out        []byte
	writeUntil time.Time

	stream    io.Reader
	buf, in   []byte // in is the part of buf that has been read but not checked
	pongs     int
	readUntil time.Time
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
	l.next++
	return l.scripts[l.next%len(l.scripts)]
}

func (l *link) send(s *script, now time.Time) error {
	out := s.bytes
	if len(s.churn) > 0 {
		l.out = append(l.out[:0], s.bytes...)
		for _, at := range s.churn {
			l.people.shuffle(l.out[at:], l.random)
		}
		out = l.out
	}
	l.extend(&l.writeUntil, now, l.conn.SetWriteDeadline)
	return l.explain(l.conn.Send(out))
}

// receive reads and checks the replies to s.
func (l *link) receive(s *script, now time.Time) error {
	l.extend(&l.readUntil, now, l.conn.SetReadDeadline)
	for want := s.replies; len(want) > 0; {
		f, err := wire.NextFrame(l.in)
		if err != nil {
			if err = l.read(err); err != nil {
				return err
			}
			continue
		}
		l.in = l.in[len(f):]
		if le.Uint64(f) == marker {
			if err := l.check(f, &want[0]); err != nil {
				return err
			}
			want = want[1:]
		} else if f.Type() == wire.TypeBye {
			bye, _ := wire.ParseBye(f.Payload())
			return &client.Bye{Code: bye.Code, Text: safetext.Clean(string(bye.Text), 200)}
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
		if l.stream, err = l.conn.Stream(); err != nil {
			return l.explain(err)
		}
	}
	kept := copy(l.buf, l.in)
	if kept == len(l.buf) {
		l.buf = slices.Grow(l.buf, kept)[:2*kept]
	}
	n, err := l.stream.Read(l.buf[kept:])
	if l.in = l.buf[:kept+n]; n > 0 {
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

var (
	errOrder = errors.New("the server dropped, repeated or reordered a reply (is this address in its --trust?)")
	errType  = errors.New("a reply is of the wrong type")
	errSize  = errors.New("a reply is truncated, or has the wrong number of entries")
	errItem  = errors.New("an Ultra Pong holds a peer that was not asked for")
)

func (l *link) check(f wire.Frame, want *reply) error {
	t, body, err := wire.ParseVendor(f)
	switch {
	case le.Uint64(f[8:]) != want.id:
		return errOrder
	case err != nil || !f.Type().IsVendor():
		return errType
	case want.rows > 0 && t == wire.VendorHorizonPong:
		if pong, err := wire.ParseHorizonPong(body); err != nil || body[0] != want.rows || pong.Len() < int(want.rows) {
			return errSize
		}
		return nil
	case want.rows == 0 && t == wire.VendorUltraPong:
		return l.checkUltraPong(body, want.ping)
	}
	return errType
}

func (l *link) checkUltraPong(body []byte, ping wire.UltraPing) error {
	pong, err := wire.ParseUltraPong(body)
	if err != nil || len(pong) > int(ping.Max)*wire.UltraItemSize {
		return errSize
	}
	if l.pongs++; l.pongs%auditEvery != 1 {
		return nil
	}
	for ; len(pong) > 0; pong = pong[wire.UltraItemSize:] {
		if !ping.Matches(pong[6], wire.Flags(le.Uint32(pong[7:]))) {
			return errItem
		}
	}
	return nil
}
