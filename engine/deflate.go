package engine

import (
	"errors"
	"iter"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zlib"
)

type deflateState uint8

const (
	deflateOff deflateState = iota
	deflateUnstarted
	deflateStarted
)

const (
	zlibHeader  = "\x78\x01"
	inflateStep = 32 << 10
)

type byteSink []byte

func (s *byteSink) Write(p []byte) (int, error) {
	*s = append(*s, p...)
	return len(p), nil
}

// compress returns out as the next part of the link's zlib stream, valid until
// the next call. No part refers back to an earlier one, so one compressor serves
// all of a loop's links, where one each would take hundreds of kilobytes.
func (lp *loop) compress(l *link, out []byte) []byte {
	lp.deflated = lp.deflated[:0]
	if l.deflate == deflateUnstarted {
		l.deflate = deflateStarted
		lp.deflated = append(lp.deflated, zlibHeader...)
	}
	if lp.deflater == nil {
		lp.deflater, _ = flate.NewWriter(nil, flate.BestSpeed) // the level is valid
	}
	lp.deflater.Reset(&lp.deflated) // which cannot fail to write
	_, _ = lp.deflater.Write(out)
	_ = lp.deflater.Flush()
	return lp.deflated
}

// inflater lets a loop push bytes into a zlib reader, which can only pull them.
// The reader runs as a coroutine that yields whenever it has output, or has
// used up its input.
type inflater struct {
	input, output []byte      // owned by the loop; valid for one event
	budget        tokenBucket // of inflated bytes

	yield func(int) bool
	next  func() (produced int, alive bool)
	halt  func()
}

func newInflater() *inflater { return &inflater{budget: inflateBurst} }

func (z *inflater) stop() {
	if z.halt != nil {
		z.halt()
	}
}

func (z *inflater) run(yield func(int) bool) {
	z.yield = yield
	r, err := zlib.NewReader(z)
	for err == nil {
		var n int
		n, err = r.Read(z.output)
		if n > 0 && !yield(n) {
			return
		}
	}
}

var errHalted = errors.New("link closed")

func (z *inflater) await() error {
	for len(z.input) == 0 {
		if !z.yield(0) {
			return errHalted
		}
	}
	return nil
}

// Read implements [io.Reader].
func (z *inflater) Read(p []byte) (int, error) {
	if err := z.await(); err != nil {
		return 0, err
	}
	n := copy(p, z.input)
	z.input = z.input[n:]
	return n, nil
}

// ReadByte implements [io.ByteReader], without which zlib adds a buffer.
func (z *inflater) ReadByte() (byte, error) {
	if len(z.input) == 0 {
		if err := z.await(); err != nil {
			return 0, err
		}
	}
	b := z.input[0]
	z.input = z.input[1:]
	return b, nil
}

// inflate is consume for a compressed link.
func (lp *loop) inflate(l *link, data []byte) {
	z := l.inflater
	if len(data) == 0 {
		return
	}
	if lp.inflated == nil {
		lp.inflated = make([]byte, inflateStep)
	}
	if z.next == nil {
		z.next, z.halt = iter.Pull(z.run)
	}
	z.input, z.output = data, lp.inflated
	z.budget = min(z.budget, inflateBurst) + tokenBucket(inflateRatio*len(data))
	for l.ending == none && !l.closed {
		n, alive := z.next()
		switch {
		case !alive:
			l.ending = closeBadDeflate
		case n == 0:
			return
		case !l.trusted && !z.budget.spend(n):
			l.ending = closeDeflateBomb
		default:
			lp.consume(l, lp.inflated[:n])
		}
	}
}
