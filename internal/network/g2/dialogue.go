package g2

import (
	"cmp"
	"errors"
	"sync/atomic"
)

// maxMessages bounds the work that a node can cause with messages that are no answer.
const maxMessages = 16

var (
	errNotG2    = errors.New("the answer is not Gnutella2")
	errNoAnswer = errors.New("the node sends many messages, but no answer")
)

// dialogue asks one node one question. An answer has a sequence number of the
// node's own, so any answer from its address will do.
type dialogue struct {
	question
	// sequence is shared, since a node ignores a number that it saw in the last 30 s.
	sequence *atomic.Uint32

	tries        int
	firstHeardAt int // the try, or 0
	joiner       joiner
	messages     int
	foreign      bool // a datagram of another protocol has come

	// One of these is set once Receive reports the end.
	reply packet
	err   error
}

func (d *dialogue) Request() []byte {
	d.tries++
	return header{sequence: uint16(d.sequence.Add(1)), part: 1, count: 1}.datagram(d.request)
}

func (d *dialogue) Receive(datagram []byte) (ack []byte, done bool) {
	h, ok := parseHeader(datagram)
	if !ok {
		d.foreign = true
		return nil, false
	}
	if h.isAck() {
		return nil, false
	}
	d.firstHeardAt = cmp.Or(d.firstHeardAt, d.tries)
	message, whole, err := d.joiner.add(h, datagram[headerSize:])
	if whole {
		d.messages++
		d.reply, _, err = parseRoot(message)
	}
	answered := d.reply.name == d.answer
	if err == nil && !answered && d.messages >= maxMessages {
		err = errNoAnswer
	}
	d.err = err
	return h.ack(), answered || err != nil
}

// hasParts reports whether some of a message has come.
func (d *dialogue) hasParts() bool { return len(d.joiner.unfinished) > 0 }
