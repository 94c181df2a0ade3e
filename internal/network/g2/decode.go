package g2

import (
	"bytes"
	"fmt"
	"iter"
	"strings"

	"github.com/horizond/horizond/internal/decode"
)

func recognise(stream []byte) decode.Match {
	if _, ok := parseHeader(stream); ok {
		return decode.CertainMatch
	}
	p, _, err := parseRoot(stream)
	if _, known := meanings[p.name]; bytes.HasPrefix(stream, []byte(tag)) || err == nil && known {
		return decode.WeakMatch
	}
	return decode.NoMatch
}

// decodeMessages explains datagrams, or else bare packets as a link carries them.
// A deflated or divided message follows the datagram that completes it.
func decodeMessages(_ decode.Part, stream []byte) iter.Seq[decode.Message] {
	if !bytes.HasPrefix(stream, []byte(tag)) {
		return decode.Split(stream, 0, explainRoot)
	}
	return func(yield func(decode.Message) bool) {
		var parts joiner
		var joined []byte
		for m := range decode.Split(stream, 0, func(c *decode.Cursor) { joined = explainDatagram(c, &parts) }) {
			if !yield(m) {
				return
			}
			for m := range decode.Split(joined, 0, explainRoot) {
				m.Inflated = true
				if !yield(m) {
					return
				}
			}
		}
	}
}

// explainDatagram returns the message that the datagram completes, unless it
// has explained that in place.
func explainDatagram(c *decode.Cursor, parts *joiner) (joined []byte) {
	c.Name = "Datagram"
	c.EndAfter(uint64(datagramSize(c.Rest())), "the datagram")
	h, ok := parseHeader(c.Rest())
	explainHeader(c)
	switch {
	case !ok:
		c.Remainder("data")
	case h.isAck():
		c.Name = "Acknowledgement"
	case h.count == 1 && !h.deflated():
		explainRoot(c)
	default:
		c.Name = fmt.Sprintf("Datagram %d of %d", h.part, h.count)
		var err error
		joined, _, err = parts.add(h, c.Rest())
		if err != nil {
			c.Flag(c.At, "%v", err)
		}
		c.Remainder("data")
	}
	return joined
}

// datagramSize finds the end of the datagram that starts stream. Where its
// contents do not tell, that is the start of the next one.
func datagramSize(stream []byte) int {
	h, ok := parseHeader(stream)
	if ok && h.isAck() {
		return headerSize
	}
	end := min(headerSize, len(stream))
	if ok && h.count == 1 && !h.deflated() {
		if _, rest, err := parseRoot(stream[end:]); err == nil {
			end = len(stream) - len(rest)
		}
	}
	for ; end < len(stream); end++ {
		if _, ok := parseHeader(stream[end:]); ok {
			break
		}
	}
	return end
}

func explainHeader(c *decode.Cursor) {
	if found := c.Field("tag", len(tag), decode.Text); found != nil && string(found) != tag {
		c.Fail(c.Offset, "a datagram starts with %q", tag)
	}
	flags := c.Named("flags", 1, func(flags uint64) string {
		var names []string
		if flags&flagDeflate != 0 {
			names = append(names, "deflated")
		}
		if flags&flagAcknowledge != 0 {
			names = append(names, "to be acknowledged")
		}
		return strings.Join(names, ", ")
	})
	if flags&flagsUnknown != 0 {
		c.Flag(c.At-1, "flags 4 and 8 are unknown, and may not be ignored")
	}
	c.Field("sequence", 2, decode.Opaque)
	part, count := c.Number("part", 1), c.Number("parts", 1)
	if part == 0 || count > 0 && part > count {
		c.Flag(c.At-2, "there is no part %d of %d", part, count)
	}
}
