package uftt

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"strconv"

	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/wire"
)

var typeNames = map[Type]string{
	typeQuery: "Query", typeShare: "Publish share", typeUpdate: "Publish update",
	typePeerQuery: "Peer query", typePeerResponse: "Peer response", typeOtherUpdate: "Publish update",
}

func recognise(stream []byte) decode.Match {
	if startsPacket(stream) {
		return decode.WeakMatch
	}
	return decode.NoMatch
}

func startsPacket(b []byte) bool {
	version, err := parseTag(b)
	return err == nil && version > 0 && b[2] == 0 && len(b) > 4 && typeNames[Type(b[4])] != ""
}

// isForeign reports whether err is about a packet of another protocol on UFTT's port.
func isForeign(err error) bool {
	return errors.Is(err, errSTUN) || errors.Is(err, errReliableUDP)
}

// decodeMessages takes a piece for a new packet if it starts as one, and the
// packet before is not cut short. So a line may be a packet, or a piece of one.
func decodeMessages(part decode.Part, stream []byte) iter.Seq[decode.Message] {
	return func(yield func(decode.Message) bool) {
		start, end := 0, 0
		for i, piece := range part {
			end += len(piece)
			if _, err := parse(stream[start:end]); i+1 < len(part) && (errors.Is(err, wire.ErrShort) || !startsPacket(part[i+1])) {
				continue
			}
			c := decode.NewCursor(stream[:end], start)
			explainPacket(c)
			start = end
			if !yield(c.Finish()) {
				return
			}
		}
	}
}

func explainPacket(c *decode.Cursor) {
	c.Name = "Packet"
	switch version, err := parseTag(c.Rest()); {
	case isForeign(err):
		c.Name = map[error]string{errSTUN: "STUN packet", errReliableUDP: "Reliable UDP packet"}[err]
	case errors.Is(err, wire.ErrMalformed):
		c.Fail(c.At, "the first four bytes are no version tag, and mark neither STUN nor reliable UDP")
	case len(c.Rest()) > maxPacket:
		c.Fail(c.At+maxPacket, "the packet is over the limit of %d bytes", maxPacket)
	default:
		c.Field("version", 4, func([]byte) string { return strconv.Itoa(int(version)) })
		explainBody(c)
	}
	c.Remainder("other data")
}

func explainBody(c *decode.Cursor) {
	p, err := parse(c.Stream[c.Offset:])
	c.Named("type", 1, func(n uint64) string { return typeNames[Type(n)] })
	c.Name = cmp.Or(typeNames[p.Type], c.Name)
	switch cut := errors.Is(err, wire.ErrShort); p.Type {
	case typeQuery:
		if c.More() {
			explainString(c, "build")
		}
		if c.More() {
			explainRanges(c, "query versions")
		}
		if err == nil {
			c.Name += fmt.Sprintf(" for version %d", p.queryVersion())
		}
	case typeShare:
		explainString(c, "share")
		if p.Ranges != nil || cut && p.Version == 1 {
			explainRanges(c, "share versions")
		}
		if p.Nick != nil || cut {
			explainString(c, "nickname")
		}
	case typeUpdate, typeOtherUpdate:
		explainString(c, "build")
		if c.More() {
			explainString(c, "nickname")
		}
	case typePeerQuery, typePeerResponse:
	default:
		c.Fail(c.At-1, "no packet has this type")
	}
}

func explainString(c *decode.Cursor, name string) {
	c.Field(name, int(c.Number(name+" length", 1)), func(b []byte) string {
		if string(b) == "\x00" {
			return "NUL, as in every modern query"
		}
		return decode.Text(b)
	})
}

func explainRanges(c *decode.Cursor, name string) {
	c.Repeat(c.Number("range count", 1), name, 1, func(item string) {
		c.Field(item, 8, func(b []byte) string {
			r := versionRange{Start: le.Uint32(b), End: le.Uint32(b[4:])}
			if !r.Counts() {
				return fmt.Sprintf("%d to %d (ignored)", r.Start, r.End)
			}
			return fmt.Sprintf("%d to %d", r.Start, r.End)
		})
	})
}
