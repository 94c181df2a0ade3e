package decode

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/netip"
	"strings"

	"github.com/klauspost/compress/zlib"

	"github.com/horizond/horizond/internal/safetext"
	"github.com/horizond/horizond/wire"
)

const (
	handshakeStart = "GNUTELLA"
	syncFlush      = "\x00\x00\xff\xff"

	ttlOffset    = 17
	lengthOffset = 19
)

var typeNames = map[wire.Type]string{
	wire.TypePing: "Ping", wire.TypePong: "Pong", wire.TypeBye: "Bye", wire.TypeHSEP: "HSEP",
	wire.TypeVendor: "Vendor message", wire.TypeStandardVendor: "Standard vendor message",
	0x30: "Route table", 0x40: "Push", 0x80: "Query", 0x81: "Query hit",
}

func gnutellaMessages(stream []byte) iter.Seq[Message] {
	return func(yield func(Message) bool) {
		at := 0
		for bytes.HasPrefix(stream[at:], []byte(handshakeStart)) {
			c := newCursor(stream, at)
			c.handshake()
			if at = len(c.stream); !yield(c.finish()) {
				return
			}
		}
		if !isDeflated(stream[at:]) {
			split(stream, at, (*cursor).gnutellaMessage)(yield)
			return
		}
		c := newCursor(stream, at)
		plain := c.deflateStream()
		if !yield(c.finish()) {
			return
		}
		for m := range split(plain, 0, (*cursor).gnutellaMessage) {
			if m.Inflated = true; !yield(m) {
				return
			}
		}
	}
}

func (c *cursor) handshake() {
	c.Name = "Handshake"
	for c.more() {
		start := c.at
		line, _, whole := bytes.Cut(c.rest(), []byte{'\n'})
		size := min(len(line)+1, len(c.rest()))
		line = bytes.TrimSuffix(line, []byte{'\r'})
		name, value, isHeader := bytes.Cut(line, []byte{':'})
		switch {
		case start == c.Offset:
			name, value = []byte("first line"), line
		case len(line) == 0 && whole:
			c.field("end", size, func([]byte) string { return "" })
			c.stream = c.stream[:c.at]
			if _, _, err := wire.ParseHandshake(c.stream[c.Offset:]); err != nil {
				c.flag(c.Offset, "the first line is neither a request nor a status")
			}
			return
		case bytes.IndexAny(line, " \t") == 0:
			name, value = []byte("continued"), line
		case !isHeader && whole:
			c.fail(start, "a header has no colon")
		}
		c.field(safetext.Clean(string(name), len(name)), size, func([]byte) string { return text(bytes.TrimSpace(value)) })
	}
	c.flag(c.at, "the handshake has no blank line to end it")
}

func startsWithFrame(b []byte) bool {
	f, err := wire.NextFrame(b)
	return err == nil && typeNames[f.Type()] != ""
}

// isDeflated goes by the bytes, since a capture may lack the handshake or hold
// both sides of it. One GUID in some thousands starts as a zlib stream does.
func isDeflated(b []byte) bool {
	r, err := zlib.NewReader(bytes.NewReader(b))
	if err != nil {
		return false
	}
	header := make([]byte, wire.HeaderSize)
	_, err = io.ReadFull(r, header)
	_, sizeErr := wire.FrameSize(header)
	return err == nil && sizeErr == nil || !startsWithFrame(b)
}

// deflateStream returns as much as can be inflated.
func (c *cursor) deflateStream() []byte {
	c.Name = "Deflate stream"
	packed := bytes.NewReader(c.rest())
	r, _ := zlib.NewReader(packed) // isDeflated has read the header
	plain, err := io.ReadAll(io.LimitReader(r, MaxInput+1))
	end := len(c.stream) - packed.Len()
	switch cut := errors.Is(err, io.ErrUnexpectedEOF); {
	case len(plain) > MaxInput:
		c.flag(end, "it inflates to over the limit of %d MiB", MaxInput>>20)
		plain = nil
	case cut && !bytes.HasSuffix(c.stream, []byte(syncFlush)): // on a link, the stream has no end
		c.flag(end, "the input ends inside a compressed block")
	case err != nil && !cut:
		c.flag(end-1, "the compressed data is damaged, here or shortly before")
	case packed.Len() > 0:
		c.flag(end, "bytes follow the end of the stream")
	}
	c.field("zlib header", 2, opaque)
	c.field("data", len(c.rest()), func([]byte) string { return fmt.Sprintf("inflates to %d bytes", len(plain)) })
	return plain
}

func (c *cursor) gnutellaMessage() {
	if string(c.rest()) == wire.ConnectBackGreeting {
		c.Name = "Connect-back greeting"
		c.remainder("line feeds")
		return
	}
	c.field("GUID", len(wire.GUID{}), opaque)
	kind := wire.Type(c.named("type", 1, func(n uint64) string { return typeNames[wire.Type(n)] }))
	c.number("TTL", 1)
	c.number("hops", 1)
	size := c.number("payload length", 4)
	if size > wire.MaxPayload {
		c.fail(c.Offset+lengthOffset, "the payload length is over the limit of %d; is this the start of a Gnutella message?", wire.MaxPayload)
	}
	if c.lost {
		c.Name = "Header"
		return
	}
	c.Name = cmp.Or(typeNames[kind], fmt.Sprintf("Unknown type 0x%02x", uint8(kind)))
	c.endAfter(size, "the payload")
	c.payload(kind)
	c.remainder("other data")
}

func (c *cursor) payload(kind wire.Type) {
	switch kind {
	case wire.TypePing:
		c.optionalGGEP()
	case wire.TypePong:
		c.number("port", 2)
		c.field("IP", 4, ip)
		c.number("files", 4)
		c.number("KiB", 4)
		c.optionalGGEP()
	case wire.TypeBye:
		c.number("code", 2)
		c.field("text", len(c.rest()), func(b []byte) string { return text(bytes.TrimRight(b, "\x00")) })
	case wire.TypeHSEP:
		c.hsep()
	case wire.TypeVendor, wire.TypeStandardVendor:
		c.vendor()
	}
}

func (c *cursor) hsep() {
	var last [3]uint64
	for hop := 0; hop == 0 || c.more(); hop++ {
		for i, name := range [...]string{"nodes", "files", "KiB"} {
			start := c.at
			n := c.number(fmt.Sprintf("up to hop %d %s", hop, name), 8)
			if hop == 0 && i == 0 && n != 1 {
				c.flag(start, "the first triple must have one node, its sender")
			}
			if n < last[i] {
				c.flag(start, "the total of %s falls, though it is cumulative", name)
			}
			last[i] = n
		}
	}
}

func ip(b []byte) string {
	if addr, ok := netip.AddrFromSlice(b); ok {
		return addr.String()
	}
	return opaque(b)
}

func packedAddrs(b []byte) string {
	addrs, err := wire.ParsePackedAddrs(b)
	if err != nil {
		return opaque(b)
	}
	return strings.TrimSuffix(strings.TrimPrefix(fmt.Sprint(addrs), "["), "]")
}
