package decode

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"strconv"

	"github.com/horizond/horizond/internal/uftt"
	"github.com/horizond/horizond/wire"
)

var ufttNames = map[uftt.Type]string{
	uftt.TypeQuery: "Query", uftt.TypeShare: "Publish share", uftt.TypeUpdate: "Publish update",
	uftt.TypePeerQuery: "Peer query", uftt.TypePeerResponse: "Peer response", uftt.TypeOtherUpdate: "Publish update",
}

func looksLikeUFTT(b []byte) bool {
	version, err := uftt.ParseTag(b)
	return err == nil && version > 0 && b[2] == 0 && len(b) > 4 && ufttNames[uftt.Type(b[4])] != ""
}

// isForeign reports whether err is about a packet of another protocol on UFTT's port.
func isForeign(err error) bool {
	return errors.Is(err, uftt.ErrSTUN) || errors.Is(err, uftt.ErrReliableUDP)
}

// ufttMessages takes a piece for a new packet if it starts as one, and the
// packet before is not cut short. So a line may be a packet, or a piece of one.
func ufttMessages(part Part, stream []byte) iter.Seq[Message] {
	return func(yield func(Message) bool) {
		start, end := 0, 0
		for i, piece := range part {
			end += len(piece)
			if _, err := uftt.Parse(stream[start:end]); i+1 < len(part) && (errors.Is(err, wire.ErrShort) || !looksLikeUFTT(part[i+1])) {
				continue
			}
			c := newCursor(stream[:end], start)
			c.ufttPacket()
			if start = end; !yield(c.finish()) {
				return
			}
		}
	}
}

func (c *cursor) ufttPacket() {
	c.Name = "Packet"
	switch version, err := uftt.ParseTag(c.rest()); {
	case isForeign(err):
		c.Name = map[error]string{uftt.ErrSTUN: "STUN packet", uftt.ErrReliableUDP: "Reliable UDP packet"}[err]
	case errors.Is(err, wire.ErrMalformed):
		c.fail(c.at, "the first four bytes are no version tag, and mark neither STUN nor reliable UDP")
	case len(c.rest()) > uftt.MaxPacket:
		c.fail(c.at+uftt.MaxPacket, "the packet is over the limit of %d bytes", uftt.MaxPacket)
	default:
		c.field("version", 4, func([]byte) string { return strconv.Itoa(int(version)) })
		c.ufttBody()
	}
	c.remainder("other data")
}

func (c *cursor) ufttBody() {
	p, err := uftt.Parse(c.stream[c.Offset:])
	c.named("type", 1, func(n uint64) string { return ufttNames[uftt.Type(n)] })
	c.Name = cmp.Or(ufttNames[p.Type], c.Name)
	switch cut := errors.Is(err, wire.ErrShort); p.Type {
	case uftt.TypeQuery:
		if c.more() {
			c.ufttString("build")
		}
		if c.more() {
			c.ufttRanges("query versions")
		}
		if err == nil {
			c.Name += fmt.Sprintf(" for version %d", p.QueryVersion())
		}
	case uftt.TypeShare:
		c.ufttString("share")
		if p.Ranges != nil || cut && p.Version == 1 {
			c.ufttRanges("share versions")
		}
		if p.Nick != nil || cut {
			c.ufttString("nickname")
		}
	case uftt.TypeUpdate, uftt.TypeOtherUpdate:
		if c.ufttString("build"); c.more() {
			c.ufttString("nickname")
		}
	case uftt.TypePeerQuery, uftt.TypePeerResponse:
	default:
		c.fail(c.at-1, "no packet has this type")
	}
}

func (c *cursor) ufttString(name string) {
	c.field(name, int(c.number(name+" length", 1)), func(b []byte) string {
		if string(b) == "\x00" {
			return "NUL, as in every modern query"
		}
		return text(b)
	})
}

func (c *cursor) ufttRanges(name string) {
	c.repeat(c.number("range count", 1), name, 1, func(item string) {
		c.field(item, 8, func(b []byte) string {
			r := uftt.Range{Start: le.Uint32(b), End: le.Uint32(b[4:])}
			if !r.Counts() {
				return fmt.Sprintf("%d to %d (ignored)", r.Start, r.End)
			}
			return fmt.Sprintf("%d to %d", r.Start, r.End)
		})
	})
}
