package gnutella

import (
	"bytes"
	"cmp"
	"encoding/binary"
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

	// typeDHT carries the Kademlia of LimeWire and gtk-gnutella, which is not BitTorrent's.
	typeDHT wire.Type = 0x44
)

var typeNames = map[wire.Type]string{
	wire.TypePing: "Ping", wire.TypePong: "Pong", wire.TypeBye: "Bye", wire.TypeHSEP: "HSEP",
	wire.TypeVendor: "Vendor message", wire.TypeStandardVendor: "Standard vendor message",
	0x30: "Route table", 0x40: "Push", 0x41: "Reliable UDP", typeDHT: "DHT message", 0x80: "Query", 0x81: "Query hit",
}

// contentTypeNames holds the other protocols that a handshake can lead to.
var contentTypeNames = map[string]string{"application/x-gnutella2": "Gnutella2 stream"}

func recognise(stream []byte) decode.Match {
	switch {
	case bytes.HasPrefix(stream, []byte(handshakeStart)):
		return decode.CertainMatch
	case startsWithFrame(stream):
		return decode.StrongMatch
	case string(stream) == wire.ConnectBackGreeting, inflatesToHeader(stream):
		return decode.WeakMatch
	}
	return decode.NoMatch
}

func decodeMessages(_ decode.Part, stream []byte) iter.Seq[decode.Message] {
	return func(yield func(decode.Message) bool) {
		at, contentType := 0, ""
		for bytes.HasPrefix(stream[at:], []byte(handshakeStart)) {
			c := decode.NewCursor(stream, at)
			explainHandshake(c)
			at, contentType = len(c.Stream), cmp.Or(contentTypeOf(c.Fields), contentType)
			if !yield(c.Finish()) {
				return
			}
		}
		rest, inflated := stream, false
		switch c := decode.NewCursor(stream, at); {
		case at > 0 && decode.IsTLS(stream[at:]):
			c.Name = "TLS upgrade"
			decode.ExplainTLS(c)
			yield(c.Finish())
			return
		case isDeflated(stream[at:]):
			rest, at, inflated = explainDeflateStream(c), 0, true
			if !yield(c.Finish()) {
				return
			}
		}
		explain := explainMessage
		if contentType != "" {
			explain = func(c *decode.Cursor) { explainCarried(c, contentType) }
		}
		for m := range decode.Split(rest, at, explain) {
			m.Inflated = inflated
			if !yield(m) {
				return
			}
		}
	}
}

// contentTypeOf returns the type that a handshake names, if its stream is not Gnutella's.
func contentTypeOf(fields []decode.Field) string {
	for _, f := range fields {
		value := strings.ToLower(strings.Trim(f.Value, `"`))
		if strings.EqualFold(f.Name, "Content-Type") && contentTypeNames[value] != "" {
			return value
		}
	}
	return ""
}

// explainCarried names a stream, and leaves its messages to the protocol that it is in.
func explainCarried(c *decode.Cursor, contentType string) {
	c.Name, c.Carries = contentTypeNames[contentType], &decode.Carried{ContentType: contentType, Stream: c.Rest()}
	c.Remainder("data")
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

// startsWithFrame reports whether b starts with a whole message of a known type, and any header after it is sound too.
// Other protocols are full of zero bytes, which would otherwise pass for pings.
func startsWithFrame(b []byte) bool {
	f, err := wire.NextFrame(b)
	if err != nil || typeNames[f.Type()] == "" || isPadding(b) {
		return false
	}
	rest := b[wire.HeaderSize+len(f.Payload()):]
	_, err = wire.FrameSize(rest)
	return len(rest) < wire.HeaderSize || err == nil && !isPadding(rest)
}

// isPadding reports whether a header has no TTL, no hops and no payload, as no message has that was ever sent.
func isPadding(b []byte) bool {
	return len(b) >= wire.HeaderSize && len(bytes.Trim(b[ttlOffset:wire.HeaderSize], "\x00")) == 0
}

// isDeflated goes by the bytes, since a capture may lack the handshake or hold
// both sides of it. One GUID in some thousands starts as a zlib stream does.
func isDeflated(b []byte) bool {
	return hasZlibHeader(b) && (inflatesToHeader(b) || !startsWithFrame(b))
}

// hasZlibHeader is also false of a stream that needs a dictionary.
func hasZlibHeader(b []byte) bool {
	return len(b) >= 2 && b[0]&0x0f == 8 && b[0]>>4 <= 7 && b[1]&0x20 == 0 && binary.BigEndian.Uint16(b)%31 == 0
}

func inflatesToHeader(b []byte) bool {
	if !hasZlibHeader(b) {
		return false
	}
	r, _ := zlib.NewReader(bytes.NewReader(b))
	header := make([]byte, wire.HeaderSize)
	_, err := io.ReadFull(r, header)
	_, sizeErr := wire.FrameSize(header)
	return err == nil && sizeErr == nil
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
	if rest := c.Rest(); len(rest) >= wire.HeaderSize && [wire.HeaderSize]byte(rest) == [wire.HeaderSize]byte{} {
		c.Name = "Zero bytes"
		c.Remainder("data")
		c.Fail(c.Offset, "a header of zero bytes is no Gnutella message")
		return
	}
	c.Field("GUID", len(wire.GUID{}), decode.Opaque)
	kind := wire.Type(c.Named("type", 1, func(n uint64) string { return typeNames[wire.Type(n)] }))
	if kind == typeDHT {
		c.Field("protocol version", 2, majorMinor)
	} else {
		c.Number("TTL", 1)
		c.Number("hops", 1)
	}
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
	case typeDHT:
		explainDHT(c)
	}
}

var dhtOperations = map[uint64]string{
	1: "ping", 2: "pong", 3: "store", 4: "store reply", 5: "find node", 6: "find node reply",
	7: "find value", 8: "find value reply",
}

// explainDHT explains what all messages of the DHT start with: the operation and the sender.
func explainDHT(c *decode.Cursor) {
	c.Named("operation", 1, func(n uint64) string { return dhtOperations[n] })
	c.Field("vendor", 4, decode.Text)
	c.Field("version", 2, majorMinor)
	c.Field("node ID", 20, decode.Opaque)
	c.Field("IP", int(c.Number("address length", 1)), ip)
	c.Field("port", 2, func(b []byte) string { return fmt.Sprint(binary.BigEndian.Uint16(b)) })
	c.Number("instance", 1)
	c.Number("flags", 1)
}

func majorMinor(b []byte) string { return fmt.Sprintf("%d.%d", b[0], b[1]) }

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
