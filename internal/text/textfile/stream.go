package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
)

// ErrTooDeep is for a parser to return past [MaxDepth].
var ErrTooDeep = fmt.Errorf("nested over the limit of %d levels", MaxDepth)

var errLongToken = errors.New("over the limit of 1 MiB for one tag, string or comment")

// Stream is the text for a parser that reads tokens, not lines. It fails past
// [MaxLines], and once [MaxToken] bytes were read with no call of EndToken.
type Stream struct {
	in     *bufio.Reader
	breaks int
	token  int
}

// Stream returns the text as a stream, in place of Each.
func (r *Reader) Stream() *Stream {
	if head, _ := r.in.Peek(len(bom)); string(head) == bom {
		_, _ = r.in.Discard(len(bom))
	}
	return &Stream{in: r.in}
}

// EndToken says that what was read so far is no longer held.
func (s *Stream) EndToken() { s.token = 0 }

// Line returns the number of the line that is being read.
func (s *Stream) Line() int { return s.breaks + 1 }

// Peek returns the next byte and leaves it unread. At the end, or at a fault
// that the next read returns, it is 0.
func (s *Stream) Peek() byte {
	if next, _ := s.in.Peek(1); len(next) > 0 {
		return next[0]
	}
	return 0
}

// ReadByte implements [io.ByteReader].
func (s *Stream) ReadByte() (byte, error) {
	c, err := s.in.ReadByte()
	if err != nil {
		return 0, err
	}
	s.token++
	if c == '\n' {
		s.breaks++
	}
	return c, s.check()
}

// Read implements [io.Reader].
func (s *Stream) Read(p []byte) (int, error) {
	if err := s.check(); err != nil {
		return 0, err
	}
	n, err := s.in.Read(p[:min(len(p), headSize)])
	s.token += n
	s.breaks += bytes.Count(p[:n], []byte{'\n'})
	return n, err
}

func (s *Stream) check() error {
	switch {
	case s.token > MaxToken:
		return errLongToken
	case s.breaks > MaxLines:
		return errTooManyLines
	}
	return nil
}
