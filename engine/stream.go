package engine

import (
	"cmp"
	"errors"
	"slices"

	"github.com/horizond/horizond/engine/internal/deflate"
	"github.com/horizond/horizond/wire"
)

// flushAbove keeps the reply buffer in the cache, and lets the limit on unsent
// bytes act within an event: one read can ask for megabytes.
const flushAbove = 128 << 10

type deflateState uint8

const (
	deflateOff deflateState = iota
	deflateUnstarted
	deflateStarted
)

// consume handles the next bytes of a link's stream, wherever it was cut.
func (lp *loop) consume(l *link, data []byte) {
	for len(data) > 0 && l.ending == none && !l.closed {
		switch {
		case l.skip > 0:
			n := min(l.skip, len(data))
			l.skip, data = l.skip-n, data[n:]
		case len(l.partial) > 0:
			data = lp.gather(l, data)
		default:
			data = lp.gather(l, lp.dispatch(l, data))
		}
	}
}

// gather copies from data what belongs to one incomplete message, handles that
// once it is whole, and returns the rest of data.
func (lp *loop) gather(l *link, data []byte) []byte {
	if l.ending != none || l.closed {
		return nil
	}
	data = l.fillPartial(data, wire.HeaderSize)
	size, err := wire.FrameSize(l.partial)
	switch {
	case errors.Is(err, wire.ErrTooLarge):
		l.ending = closeTooLarge
	case err != nil:
	case kindOfType[wire.Frame(l.partial).Type()] == kindOther:
		lp.received(l, kindOther, 1, size)
		l.skip, l.partial = size-len(l.partial), l.partial[:0]
	default:
		data = l.fillPartial(data, size)
		if len(l.partial) == size {
			lp.dispatch(l, l.partial)
			l.partial = l.partial[:0]
		}
	}
	return data
}

func (l *link) fillPartial(data []byte, size int) (rest []byte) {
	n := min(max(size-len(l.partial), 0), len(data))
	l.partial = append(l.partial, data[:n]...)
	return data[n:]
}

// send counts the message that the caller has appended to lp.out, and makes out the new lp.out.
func (lp *loop) send(l *link, k kind, out []byte) { lp.sendMany(l, k, 1, out) }

func (lp *loop) sendMany(l *link, k kind, messages int, out []byte) {
	bytes := len(out) - len(lp.out)
	lp.out = out
	lp.traffic[outgoing][k].add(messages, bytes)
	l.out.add(messages, bytes)
}

// flush writes the replies. If too many bytes are then unsent, it ends this link or the slowest.
func (lp *loop) flush(l *link) {
	lp.fillUltraPongs(l)
	lp.peers.Flush() // before the write, so that a reply proves that the messages before it have been counted
	if len(lp.out) == 0 {
		return
	}
	lp.write(l)
	if l.unsent == 0 || l.closed {
		return
	}
	if l.unsent > maxUnsent {
		l.ending = closeUnsent
	} else if lp.unsent > maxUnsentInAll/len(lp.engine.loops) {
		lp.closeSlowest(l)
	}
}

func (lp *loop) write(l *link) {
	out := slices.Grow(lp.out, deflate.Slack)
	lp.out = out[:0]
	if l.deflate != deflateOff {
		out = lp.compress(l, out)
	}
	_, _ = l.conn.Write(out)
	if !l.closed { // an error has closed the link
		lp.measureUnsent(l)
	}
}

// compress returns out as the next part of the link's zlib stream, valid until the next call.
func (lp *loop) compress(l *link, out []byte) []byte {
	lp.deflated = lp.deflated[:0]
	if l.deflate == deflateUnstarted {
		l.deflate = deflateStarted
		lp.deflated = append(lp.deflated, deflate.Header...)
	}
	lp.deflated = deflate.Append(lp.deflated, out)
	return lp.deflated
}

func (lp *loop) measureUnsent(l *link) {
	unsent := l.conn.Unsent()
	lp.unsent += unsent - l.unsent
	l.unsent = unsent
}

func (lp *loop) closeSlowest(current *link) {
	for _, l := range lp.links {
		if l.unsent > 0 {
			lp.measureUnsent(l)
		}
	}
	if lp.unsent <= maxUnsentInAll/len(lp.engine.loops) {
		return
	}
	if slowest := slices.MaxFunc(lp.links, func(a, b *link) int { return cmp.Compare(a.unsent, b.unsent) }); slowest == current {
		current.ending = closeUnsent
	} else {
		lp.close(slowest, closeUnsent)
	}
}
