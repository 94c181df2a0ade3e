package decode

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strconv"

	"github.com/horizond/horizond/internal/text/safetext"
)

// Cursor names the fields of one message in turn. Once a field does not fit,
// it is lost: it names no more, and all that it reads is zero.
type Cursor struct {
	Message
	Stream []byte // ends where the message does
	At     int
	Lost   bool
}

// NewCursor returns a cursor for the message that starts at stream[at].
func NewCursor(stream []byte, at int) *Cursor {
	return &Cursor{Offset: at, Fields: []Field{}, Stream: stream, At: at}
}

// Finish returns the message.
func (c *Cursor) Finish() Message {
	c.Size = len(c.Stream) - c.Offset
	return c.Message
}

// Rest returns the bytes that have no name yet.
func (c *Cursor) Rest() []byte { return c.Stream[c.At:] }

// More reports whether another field can follow.
func (c *Cursor) More() bool { return !c.Lost && c.At < len(c.Stream) }

// Flag notes a fault that leaves the fields after it readable.
func (c *Cursor) Flag(offset int, format string, args ...any) {
	if c.Error == nil {
		c.Error = &Fault{offset, fmt.Sprintf(format, args...)}
	}
}

// Fail notes a fault after which nothing can be read.
func (c *Cursor) Fail(offset int, format string, args ...any) {
	c.Flag(offset, format, args...)
	c.Lost = true
}

// EndAfter narrows the cursor to the next size bytes, which are called name.
func (c *Cursor) EndAfter(size uint64, name string) {
	if left := uint64(len(c.Rest())); size > left {
		c.Flag(len(c.Stream), "%s has only %d of its %d bytes", name, left, size)
	} else if !c.Lost {
		c.Stream = c.Stream[:c.At+int(size)]
	}
}

// Within has explain name the next size bytes.
func (c *Cursor) Within(size uint64, name string, explain func()) {
	whole := c.Stream
	c.EndAfter(size, name)
	explain()
	c.Remainder("unused")
	c.Stream = whole
}

// Field names the next size bytes, and returns them, or nil if they are missing.
func (c *Cursor) Field(name string, size int, format func([]byte) string) []byte {
	if left := len(c.Rest()); size > left {
		c.Fail(c.At, "%s has only %d of its %d bytes", name, left, size)
	}
	if c.Lost {
		return nil
	}
	data := c.Rest()[:size]
	c.Fields = append(c.Fields, Field{c.At, hex.EncodeToString(data), name, format(data)})
	c.At += size
	return data
}

// Number names a little-endian integer, and returns it.
func (c *Cursor) Number(name string, size int) uint64 {
	return c.Named(name, size, func(uint64) string { return "" })
}

// Named is Number for an integer that stands for something.
func (c *Cursor) Named(name string, size int, meaning func(uint64) string) uint64 {
	return Integer(c.Field(name, size, func(b []byte) string {
		n := Integer(b)
		if means := meaning(n); means != "" {
			return fmt.Sprintf("%d (%s)", n, means)
		}
		return strconv.FormatUint(n, 10)
	}))
}

// Remainder names what is left, if anything is.
func (c *Cursor) Remainder(name string) {
	if c.More() {
		c.Field(name, len(c.Rest()), Opaque)
	}
}

// Repeat explains count items, each under its own name.
func (c *Cursor) Repeat(count uint64, name string, first uint64, explain func(item string)) {
	for i := uint64(0); i < count && !c.Lost; i++ {
		explain(fmt.Sprintf("%s %d", name, first+i))
	}
}

// Integer reads up to eight bytes as a little-endian number.
func Integer(b []byte) uint64 {
	var padded [8]byte
	copy(padded[:], b)
	return binary.LittleEndian.Uint64(padded[:])
}

// Text shows bytes as quoted text.
func Text(b []byte) string { return `"` + safetext.Clean(string(b), len(b)) + `"` }

// Opaque shows bytes of no known meaning, as far as a person would read them.
func Opaque(b []byte) string {
	const shown = 32
	if len(b) > shown {
		return fmt.Sprintf("%x… (%d bytes)", b[:shown], len(b))
	}
	return hex.EncodeToString(b)
}
