package decode

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strconv"

	"github.com/horizond/horizond/internal/safetext"
)

var le = binary.LittleEndian

// cursor names the fields of one message in turn. Once a field does not fit,
// it is lost: it names no more, and all that it reads is zero.
type cursor struct {
	Message
	stream []byte // ends where the message does
	at     int
	lost   bool
}

func newCursor(stream []byte, at int) *cursor {
	return &cursor{Message: Message{Offset: at, Fields: []Field{}}, stream: stream, at: at}
}

func (c *cursor) finish() Message {
	c.Size = len(c.stream) - c.Offset
	return c.Message
}

func (c *cursor) rest() []byte { return c.stream[c.at:] }

func (c *cursor) more() bool { return !c.lost && c.at < len(c.stream) }

// flag notes a fault that leaves the fields after it readable.
func (c *cursor) flag(offset int, format string, args ...any) {
	if c.Error == nil {
		c.Error = &Fault{offset, fmt.Sprintf(format, args...)}
	}
}

func (c *cursor) fail(offset int, format string, args ...any) {
	c.flag(offset, format, args...)
	c.lost = true
}

// endAfter narrows the cursor to the next size bytes, which are called name.
func (c *cursor) endAfter(size uint64, name string) {
	if left := uint64(len(c.rest())); size > left {
		c.flag(len(c.stream), "%s has only %d of its %d bytes", name, left, size)
	} else if !c.lost {
		c.stream = c.stream[:c.at+int(size)]
	}
}

// within has explain name the next size bytes.
func (c *cursor) within(size uint64, name string, explain func()) {
	whole := c.stream
	c.endAfter(size, name)
	explain()
	c.remainder("unused")
	c.stream = whole
}

// field names the next size bytes, and returns them, or nil if they are missing.
func (c *cursor) field(name string, size int, format func([]byte) string) []byte {
	if left := len(c.rest()); size > left {
		c.fail(c.at, "%s has only %d of its %d bytes", name, left, size)
	}
	if c.lost {
		return nil
	}
	data := c.rest()[:size]
	c.Fields = append(c.Fields, Field{c.at, hex.EncodeToString(data), name, format(data)})
	c.at += size
	return data
}

// number names a little-endian integer, and returns it.
func (c *cursor) number(name string, size int) uint64 {
	return c.named(name, size, func(uint64) string { return "" })
}

// named is number for an integer that stands for something.
func (c *cursor) named(name string, size int, meaning func(uint64) string) uint64 {
	return integer(c.field(name, size, func(b []byte) string {
		n := integer(b)
		if means := meaning(n); means != "" {
			return fmt.Sprintf("%d (%s)", n, means)
		}
		return strconv.FormatUint(n, 10)
	}))
}

// remainder names what is left, if anything is.
func (c *cursor) remainder(name string) {
	if c.more() {
		c.field(name, len(c.rest()), opaque)
	}
}

// repeat explains count items, each under its own name.
func (c *cursor) repeat(count uint64, name string, first uint64, explain func(item string)) {
	for i := uint64(0); i < count && !c.lost; i++ {
		explain(fmt.Sprintf("%s %d", name, first+i))
	}
}

func integer(b []byte) uint64 {
	var padded [8]byte
	copy(padded[:], b)
	return le.Uint64(padded[:])
}

func text(b []byte) string { return `"` + safetext.Clean(string(b), len(b)) + `"` }

// opaque shows bytes of no known meaning, as far as a person would read them.
func opaque(b []byte) string {
	const shown = 32
	if len(b) > shown {
		return fmt.Sprintf("%x… (%d bytes)", b[:shown], len(b))
	}
	return hex.EncodeToString(b)
}
