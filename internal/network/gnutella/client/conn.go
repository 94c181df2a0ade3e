// Package client is a blocking Gnutella link, for everything but the engine.
package client

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/klauspost/compress/zlib"

	"github.com/horizond/horizond/internal/netutil"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/text/safetext"
	"github.com/horizond/horizond/wire"
)

// Conn is an open link. One goroutine may receive while another sends.
type Conn struct {
	net.Conn
	handshake.Result

	in      *bufio.Reader // nil until the first Receive, as a zlib reader blocks on creation
	frame   []byte
	deflate *zlib.Writer
	out     bytes.Buffer
}

// Dial opens a link to addr. ctx bounds the dial and the handshake only.
func Dial(ctx context.Context, addr string, o handshake.Options) (*Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", addr)
	if err != nil {
		return nil, err
	}
	return Open(ctx, conn, o)
}

// Open runs the handshake on conn, and closes conn if that fails.
func Open(ctx context.Context, conn net.Conn, o handshake.Options) (*Conn, error) {
	stop := netutil.Interrupt(ctx, conn)
	res, err := handshake.Connect(conn, o)
	if !stop() {
		err = context.Cause(ctx)
	}
	if err != nil {
		_ = conn.Close()
		return nil, fmt.Errorf("%s: %w", conn.RemoteAddr(), err)
	}
	return New(conn, res), nil
}

// New returns the link that a finished handshake opened.
func New(conn net.Conn, res handshake.Result) *Conn { return &Conn{Conn: conn, Result: res} }

// Send writes whole messages in one write.
func (c *Conn) Send(messages []byte) error {
	if c.Deflate {
		if c.deflate == nil {
			c.deflate, _ = zlib.NewWriterLevel(&c.out, zlib.BestSpeed) // the level is valid
		}
		c.out.Reset() // writes to it cannot fail
		_, _ = c.deflate.Write(messages)
		_ = c.deflate.Flush()
		messages = c.out.Bytes()
	}
	_, err := c.Write(messages)
	return err
}

// Bye is the error for a link that the other side ended with a Bye.
type Bye struct {
	Code uint16
	Text string
}

// ReadBye returns a Bye that is fit to print, without the headers that may
// follow its first line. One that is too short ends a link all the same.
func ReadBye(payload []byte) *Bye {
	bye, _ := wire.ParseBye(payload)
	line, _, _ := bytes.Cut(bye.Text, []byte("\r\n"))
	return &Bye{bye.Code, safetext.Clean(string(line), 200)}
}

func (b *Bye) Error() string { return fmt.Sprintf("peer said bye: %d %s", b.Code, b.Text) }

// Receive returns the next message, which is valid until the next call.
// A Bye is returned as a [*Bye] error.
func (c *Conn) Receive() (wire.Frame, error) {
	f, err := c.next()
	if err != nil || f.Type() != wire.TypeBye {
		return f, err
	}
	return nil, ReadBye(f.Payload())
}

func (c *Conn) next() (wire.Frame, error) {
	if c.in == nil {
		stream, err := c.Stream()
		if err != nil {
			return nil, err
		}
		c.in = bufio.NewReader(stream)
	}
	header, err := c.in.Peek(wire.HeaderSize)
	if errors.Is(err, io.EOF) && len(header) > 0 {
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return nil, err
	}
	size, err := wire.FrameSize(header)
	if err != nil {
		return nil, fmt.Errorf("message is %w", err)
	}
	if size > cap(c.frame) {
		c.frame = make([]byte, size)
	}
	_, err = io.ReadFull(c.in, c.frame[:size])
	return c.frame[:size], err
}

// Stream returns the inflated bytes of the link, for a caller that finds the
// messages itself and never calls Receive.
func (c *Conn) Stream() (io.Reader, error) {
	stream := io.MultiReader(bytes.NewReader(c.Rest), c.Conn)
	if c.Inflate {
		return zlib.NewReader(stream)
	}
	return stream, nil
}
