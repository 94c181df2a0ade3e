package gnutella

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

	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/text/safetext"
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

func recognise(stream []byte) decode.Match {
	if startsWithFrame(stream) {
		return decode.StrongMatch
	}
	return decode.NoMatch
}

func decodeMessages(_ decode.Part, stream []byte) iter.Seq[decode.Message] {
	return func(yield func(decode.Message) bool) {
		at := 0
		for bytes.HasPrefix(stream[at:], []byte(handshakeStart)) {
			c := decode.NewCursor(stream, at)
			explainHandshake(c)
			at = len(c.Stream)
			if !yield(c.Finish()) {
				return
			}
		}
		if !isDeflated(stream[at:]) {
			decode.Split(stream, at, explainMessage)(yield)
			return
		}
		c := decode.NewCursor(stream, at)
		plain := explainDeflateStream(c)
		if !yield(c.Finish()) {
			return
		}
		for m := range decode.Split(plain, 0, explainMessage) {
			m.Inflated = true
			if !yield(m) {
				return
			}
		}
	}
}

func explainHandshake(c *decode.Cursor) {
	c.Name = "Handshake"
	for c.More() {
		start := c.At
		line, _, whole := bytes.Cut(c.Rest(), []byte{'\n'})
		size := min(len(line)+1, len(c.Rest()))
		line = bytes.TrimSuffix(line, []byte{'\r'})
		name, value, isHeader := bytes.Cut(line, []byte{':'})
		switch {
		case start == c.Offset:
			name, value = []byte("first line"), line
		case len(line) == 0 && whole:
			c.Field("end", size, func([]byte) string { return "" })
			c.Stream = c.Stream[:c.At]
			if _, _, err := wire.ParseHandshake(c.Stream[c.Offset:]); err != nil {
				c.Flag(c.Offset, "the first line is neither a request nor a status")
			}
			return
		case bytes.IndexAny(line, " \t") == 0:
			name, value = []byte("continued"), line
		case !isHeader && whole:
			c.Fail(start, "a header has no colon")
		}
		c.Field(safetext.Clean(string(name), len(name)), size, func([]byte) string { return decode.Text(bytes.TrimSpace(value)) })
	}
	c.Flag(c.At, "the handshake has no blank line to end it")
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

// explainDeflateStream returns as much as can be inflated.
func explainDeflateStream(c *decode.Cursor) []byte {
	c.Name = "Deflate stream"
	packed := bytes.NewReader(c.Rest())
	r, _ := zlib.NewReader(packed) // isDeflated has read the header
	plain, err := io.ReadAll(io.LimitReader(r, decode.MaxInput+1))
	end := len(c.Stream) - packed.Len()
	switch cut := errors.Is(err, io.ErrUnexpectedEOF); {
	case len(plain) > decode.MaxInput:
		c.Flag(end, "it inflates to over the limit of %d MiB", decode.MaxInput>>20)
		plain = nil
	case cut && !bytes.HasSuffix(c.Stream, []byte(syncFlush)): // on a link, the stream has no end
		c.Flag(end, "the input ends inside a compressed block")
	case err != nil && !cut:
		c.Flag(end-1, "the compressed data is damaged, here or shortly before")
	case packed.Len() > 0:
		c.Flag(end, "bytes follow the end of the stream")
	}
	c.Field("zlib header", 2, decode.Opaque)
	c.Field("data", len(c.Rest()), func([]byte) string { return fmt.Sprintf("inflates to %d bytes", len(plain)) })
	return plain
}

func explainMessage(c *decode.Cursor) {
	if string(c.Rest()) == wire.ConnectBackGreeting {
		c.Name = "Connect-back greeting"
		c.Remainder("line feeds")
		return
	}
	c.Field("GUID", len(wire.GUID{}), decode.Opaque)
	kind := wire.Type(c.Named("type", 1, func(n uint64) string { return typeNames[wire.Type(n)] }))
	c.Number("TTL", 1)
	c.Number("hops", 1)
	size := c.Number("payload length", 4)
	if size > wire.MaxPayload {
		c.Fail(c.Offset+lengthOffset, "the payload length is over the limit of %d; is this the start of a Gnutella message?", wire.MaxPayload)
	}
	if c.Lost {
		c.Name = "Header"
		return
	}
	c.Name = cmp.Or(typeNames[kind], fmt.Sprintf("Unknown type 0x%02x", uint8(kind)))
	c.EndAfter(size, "the payload")
	explainPayload(c, kind)
	c.Remainder("other data")
}

func explainPayload(c *decode.Cursor, kind wire.Type) {
	switch kind {
	case wire.TypePing:
		explainOptionalGGEP(c)
	case wire.TypePong:
		c.Number("port", 2)
		c.Field("IP", 4, ip)
		c.Number("files", 4)
		c.Number("KiB", 4)
		explainOptionalGGEP(c)
	case wire.TypeBye:
		c.Number("code", 2)
		c.Field("text", len(c.Rest()), func(b []byte) string { return decode.Text(bytes.TrimRight(b, "\x00")) })
	case wire.TypeHSEP:
		explainHSEP(c)
	case wire.TypeVendor, wire.TypeStandardVendor:
		explainVendor(c)
	}
}

func explainHSEP(c *decode.Cursor) {
	var last [3]uint64
	for hop := 0; hop == 0 || c.More(); hop++ {
		for i, name := range [...]string{"nodes", "files", "KiB"} {
			start := c.At
			n := c.Number(fmt.Sprintf("up to hop %d %s", hop, name), 8)
			if hop == 0 && i == 0 && n != 1 {
				c.Flag(start, "the first triple must have one node, its sender")
			}
			if n < last[i] {
				c.Flag(start, "the total of %s falls, though it is cumulative", name)
			}
			last[i] = n
		}
	}
}

func ip(b []byte) string {
	if addr, ok := netip.AddrFromSlice(b); ok {
		return addr.String()
	}
	return decode.Opaque(b)
}

func packedAddrs(b []byte) string { return addrList(b, wire.ParsePackedAddrs) }

func addrList(b []byte, parse func([]byte) ([]netip.AddrPort, error)) string {
	addrs, err := parse(b)
	if err != nil {
		return decode.Opaque(b)
	}
	return strings.TrimSuffix(strings.TrimPrefix(fmt.Sprint(addrs), "["), "]")
}
