// Package decode explains captured messages field by field, and says where
// they go wrong.
package decode

import (
	"bytes"
	"iter"
)

// Network is a protocol that can be decoded.
type Network string

// The networks. Auto tells each part's from its first bytes.
const (
	Auto     Network = "auto"
	Gnutella Network = "gnutella"
	Skycoin  Network = "skycoin"
	UFTT     Network = "uftt"
)

// Message is one message, packet or step of a handshake.
type Message struct {
	Network Network `json:"network"`
	// Part counts from 1 the dumps or directions that the input holds.
	Part int    `json:"part"`
	Name string `json:"name"`
	// Offset is from the start of the part, or of its inflated bytes if Inflated.
	Offset   int     `json:"offset"`
	Size     int     `json:"size"`
	Inflated bool    `json:"inflated"`
	Fields   []Field `json:"fields"`
	Error    *Fault  `json:"error,omitempty"`
}

// Field is one field. Its value is fit to print.
type Field struct {
	Offset int    `json:"offset"`
	Hex    string `json:"hex"`
	Name   string `json:"name"`
	Value  string `json:"value"`
}

// Fault is the first thing that is wrong with a message.
type Fault struct {
	Offset int    `json:"offset"`
	Reason string `json:"reason"`
}

// Part is what one side sent, in the pieces that the input had it in. Only for
// UFTT, whose packets do not tell their length, does it matter where those end.
type Part [][]byte

// Messages yields the messages of all parts. A part ends early at a fault that
// leaves the start of the next message unknown.
func Messages(parts []Part, network Network) iter.Seq[Message] {
	return func(yield func(Message) bool) {
		for i, part := range parts {
			stream, kind := bytes.Join(part, nil), network
			if kind == Auto {
				kind = guess(stream)
			}
			messages := gnutellaMessages(stream)
			switch kind {
			case Skycoin:
				messages = split(stream, 0, (*cursor).skycoinMessage)
			case UFTT:
				messages = ufttMessages(part, stream)
			}
			for m := range messages {
				if m.Network, m.Part = kind, i+1; !yield(m) {
					return
				}
			}
		}
	}
}

func guess(stream []byte) Network {
	switch {
	case looksLikeSkycoin(stream):
		return Skycoin
	case looksLikeUFTT(stream) && !startsWithFrame(stream):
		return UFTT
	}
	return Gnutella
}

// split yields what explain makes of stream[start:], a message at a time.
// explain narrows the cursor to the message, unless it cannot tell its end.
func split(stream []byte, start int, explain func(*cursor)) iter.Seq[Message] {
	return func(yield func(Message) bool) {
		for at := start; at < len(stream); {
			c := newCursor(stream, at)
			explain(c)
			if at = len(c.stream); !yield(c.finish()) {
				return
			}
		}
	}
}
