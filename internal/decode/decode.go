// Package decode explains captured messages field by field, and says where
// they go wrong.
package decode

import (
	"iter"
)

// Message is one message, packet or step of a handshake.
type Message struct {
	Network string `json:"network"`
	// Part counts from 1 the dumps or directions that the input holds.
	Part int    `json:"part"`
	Name string `json:"name"`
	// Offset is from the start of the part, or of its inflated bytes if Inflated.
	Offset   int     `json:"offset"`
	Size     int     `json:"size"`
	Inflated bool    `json:"inflated"`
	Fields   []Field `json:"fields"`
	Error    *Fault  `json:"error,omitempty"`
	// Origin is nil unless the input was a packet capture.
	Origin *Origin `json:"origin,omitempty"`
	// Carries is set if the rest of the link is in another protocol.
	Carries *Carried `json:"-"`
}

// Carried is a stream that follows the handshake of another protocol.
type Carried struct {
	// ContentType is what the handshake calls it.
	ContentType string
	Stream      []byte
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

// Part is what one side sent, in the pieces that the input had it in. Where those end
// matters only for datagrams that do not tell their length.
type Part [][]byte

// Protocol decodes the bytes of one network.
type Protocol struct {
	Network string
	// Recognise says how surely stream starts with a message of this protocol.
	Recognise func(stream []byte) Match
	// Messages yields the messages of part, whose pieces stream holds in a row.
	Messages func(part Part, stream []byte) iter.Seq[Message]
	Traits
}

// Traits are what only some protocols have.
type Traits struct {
	// ContentType names this protocol in the handshake of another.
	ContentType string
	// SpansDatagrams is set if a message can be divided over several datagrams.
	SpansDatagrams bool
	// FromText, if set, returns the messages that a text holds in a spelling of the protocol's own.
	FromText func(text []byte) [][]byte
}

// Match is how surely some bytes belong to a protocol.
type Match int

// The matches, from the weakest.
const (
	NoMatch      Match = iota
	WeakMatch          // a few bytes fit
	StrongMatch        // a whole header fits
	CertainMatch       // the bytes hold a magic string
)

// Split yields what explain makes of stream[start:], a message at a time.
// explain narrows the cursor to the message, unless it cannot tell its end.
func Split(stream []byte, start int, explain func(*Cursor)) iter.Seq[Message] {
	return func(yield func(Message) bool) {
		for at := start; at < len(stream); {
			c := NewCursor(stream, at)
			explain(c)
			at = len(c.Stream)
			if !yield(c.Finish()) {
				return
			}
		}
	}
}
