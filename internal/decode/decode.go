// Package decode explains captured messages field by field, and says where
// they go wrong.
package decode

import (
	"bytes"
	"cmp"
	"iter"
	"slices"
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

// Messages yields the messages of all parts, each read as the protocol that
// matches it best, or else as the first. A part ends early at a fault that
// leaves the start of the next message unknown.
func Messages(parts []Part, protocols []Protocol) iter.Seq[Message] {
	return func(yield func(Message) bool) {
		for i, part := range parts {
			stream := bytes.Join(part, nil)
			protocol := slices.MaxFunc(protocols, func(a, b Protocol) int {
				return cmp.Compare(a.Recognise(stream), b.Recognise(stream))
			})
			for m := range protocol.Messages(part, stream) {
				m.Network, m.Part = protocol.Network, i+1
				if !yield(m) {
					return
				}
			}
		}
	}
}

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
