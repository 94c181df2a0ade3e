package handshake

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/horizond/horizond/wire"
)

const defaultMaxBytes = 16 << 10

var (
	errNotGnutella = fmt.Errorf("not a Gnutella handshake: %w", wire.ErrMalformed)
	errIncomplete  = errors.New("the step has not arrived whole")
)

// reader parses the other side's steps, within one budget for all of them. Its
// methods that return a step return errIncomplete until buf holds one.
type reader struct {
	buf     []byte // received but not yet parsed
	scanned int    // so much of buf is known to hold no whole step
	left    int    // of the budget
}

func newReader(maxBytes int) reader { return reader{left: cmp.Or(maxBytes, defaultMaxBytes)} }

// ReadStatus reads one reply of at most maxBytes, whatever its status, and
// returns what arrived after it.
func ReadStatus(conn io.Reader, maxBytes int) (reply wire.Handshake, rest []byte, err error) {
	r := newReader(maxBytes)
	reply, err = await(&r, conn, r.anyStatus)
	return reply, r.buf, err
}

// ReadRequest reads the first step of a handshake.
func ReadRequest(conn io.Reader) (wire.Handshake, error) {
	r := newReader(0)
	return await(&r, conn, r.request)
}

// await reads from conn into r for as long as parse needs more.
func await[T any](r *reader, conn io.Reader, parse func() (T, error)) (T, error) {
	for {
		parsed, err := parse()
		if !errors.Is(err, errIncomplete) {
			return parsed, err
		}
		if err := r.fill(conn); err != nil {
			return parsed, err
		}
	}
}

func (r *reader) request() (wire.Handshake, error) {
	switch {
	case string(r.buf) == wire.ConnectBackGreeting[:1]:
		return wire.Handshake{}, errIncomplete
	case bytes.HasPrefix(r.buf, []byte(wire.ConnectBackGreeting)):
		return wire.Handshake{}, ErrConnectBack
	}
	return r.step()
}

func (r *reader) anyStatus() (wire.Handshake, error) {
	h, err := r.step()
	if code, _ := h.Status(); err == nil && code == 0 {
		err = errNotGnutella
	}
	return h, err
}

func (r *reader) status() (wire.Handshake, error) {
	h, err := r.anyStatus()
	if code, _ := h.Status(); err == nil && code != StatusOK {
		err = &Refusal{h}
	}
	return h, err
}

func (r *reader) step() (wire.Handshake, error) {
	// Parse only when the outcome may have changed, or a peer that sends
	// a byte at a time would cost quadratic work.
	if fresh := r.buf[max(r.scanned-2, 0):]; r.scanned < len(wire.ConnectLine) || hasBlankLine(fresh) {
		h, size, err := wire.ParseHandshake(r.buf[:min(len(r.buf), r.left)])
		if err == nil {
			r.buf, r.scanned, r.left = r.buf[size:], 0, r.left-size
			return h, nil
		}
		if !errors.Is(err, wire.ErrShort) {
			return h, errNotGnutella
		}
	}
	r.scanned = len(r.buf)
	if r.scanned >= r.left {
		return wire.Handshake{}, fmt.Errorf("handshake is %w", wire.ErrTooLarge)
	}
	return wire.Handshake{}, errIncomplete
}

func hasBlankLine(b []byte) bool {
	return bytes.Contains(b, []byte("\n\r\n")) || bytes.Contains(b, []byte("\n\n"))
}

func (r *reader) fill(conn io.Reader) error {
	if len(r.buf) == cap(r.buf) {
		r.buf = slices.Grow(r.buf, max(len(r.buf), 512))
	}
	n, err := conn.Read(r.buf[len(r.buf):cap(r.buf)])
	r.buf = r.buf[:len(r.buf)+n]
	if n > 0 || err == nil {
		return nil
	}
	return fmt.Errorf("handshake cut short: %w", err)
}
