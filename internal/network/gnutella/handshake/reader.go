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

var errNotGnutella = fmt.Errorf("not a Gnutella handshake: %w", wire.ErrMalformed)

// reader reads the other side's steps, within one budget for all of them.
type reader struct {
	conn io.Reader
	buf  []byte // read but not yet parsed
	left int
}

func newReader(conn io.Reader, maxBytes int) *reader {
	return &reader{conn: conn, left: cmp.Or(maxBytes, defaultMaxBytes)}
}

// ReadStatus reads one reply of at most maxBytes, whatever its status, and
// returns what arrived after it.
func ReadStatus(conn io.Reader, maxBytes int) (reply wire.Handshake, rest []byte, err error) {
	r := newReader(conn, maxBytes)
	reply, err = r.anyStatus()
	return reply, r.buf, err
}

// ReadRequest reads the first step of a handshake.
func ReadRequest(conn io.Reader) (wire.Handshake, error) { return newReader(conn, 0).request() }

func (r *reader) request() (wire.Handshake, error) {
	for len(r.buf) == 0 || string(r.buf) == wire.ConnectBackGreeting[:1] {
		if err := r.fill(); err != nil {
			return wire.Handshake{}, err
		}
	}
	if bytes.HasPrefix(r.buf, []byte(wire.ConnectBackGreeting)) {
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
	for scanned := 0; ; {
		// Parse only when the outcome may have changed, or a peer that sends
		// a byte at a time would cost quadratic work.
		if fresh := r.buf[max(scanned-2, 0):]; scanned < len(wire.ConnectLine) || hasBlankLine(fresh) {
			h, size, err := wire.ParseHandshake(r.buf[:min(len(r.buf), r.left)])
			if err == nil {
				r.buf, r.left = r.buf[size:], r.left-size
				return h, nil
			}
			if !errors.Is(err, wire.ErrShort) {
				return h, errNotGnutella
			}
		}
		scanned = len(r.buf)
		if scanned >= r.left {
			return wire.Handshake{}, fmt.Errorf("handshake is %w", wire.ErrTooLarge)
		}
		if err := r.fill(); err != nil {
			return wire.Handshake{}, err
		}
	}
}

func hasBlankLine(b []byte) bool {
	return bytes.Contains(b, []byte("\n\r\n")) || bytes.Contains(b, []byte("\n\n"))
}

func (r *reader) fill() error {
	if len(r.buf) == cap(r.buf) {
		r.buf = slices.Grow(r.buf, max(len(r.buf), 512))
	}
	n, err := r.conn.Read(r.buf[len(r.buf):cap(r.buf)])
	r.buf = r.buf[:len(r.buf)+n]
	if n > 0 || err == nil {
		return nil
	}
	return fmt.Errorf("handshake cut short: %w", err)
}
