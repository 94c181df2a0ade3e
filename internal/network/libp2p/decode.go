package libp2p

import (
	"bytes"
	"iter"

	"github.com/horizond/horizond/internal/decode"
)

const (
	// multistreamHello is how both sides start a TCP connection.
	multistreamHello = "\x13/multistream/1.0.0\n"
	// quicV1 follows the first byte of the packets of a QUIC handshake.
	quicV1 = "\x00\x00\x00\x01"
)

// recognise leaves QUIC alone, whose packets do not show in the clear that they are libp2p's.
func recognise(stream []byte) decode.Match {
	if bytes.HasPrefix(stream, []byte(multistreamHello)) {
		return decode.CertainMatch
	}
	return decode.NoMatch
}

// decodeMessages explains the lines by which two peers agree on a handshake. All that follows them is encrypted.
func decodeMessages(_ decode.Part, stream []byte) iter.Seq[decode.Message] {
	return decode.Split(stream, 0, func(c *decode.Cursor) {
		rest := c.Rest()
		switch size := multistreamLine(rest); {
		case size > 0:
			c.Name = "Multistream"
			c.EndAfter(uint64(1+size), "the line")
			c.Number("length", 1)
			c.Field("protocol", size, func(line []byte) string { return decode.Text(line[:size-1]) })
		case decode.IsTLS(rest):
			c.Name = "TLS stream, encrypted"
			decode.ExplainTLS(c)
		case c.Offset == 0 && rest[0] >= 0xc0 && bytes.HasPrefix(rest[1:], []byte(quicV1)):
			c.Name = "QUIC packet, encrypted"
			c.Remainder("data")
		case bytes.HasSuffix(stream[:c.Offset], []byte("\x07/noise\n")):
			c.Name = "Noise stream, encrypted"
			c.Remainder("data")
		default:
			c.Name = "Encrypted data"
			c.Remainder("data")
		}
	})
}

// multistreamLine returns the length of the line that follows the first byte of b, or 0 if there is none.
func multistreamLine(b []byte) int {
	size := int(b[0])
	if size < 2 || size >= min(0x80, len(b)) || b[size] != '\n' || b[1] != '/' && string(b[1:size]) != "na" {
		return 0
	}
	return size
}
