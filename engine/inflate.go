package engine

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"iter"

	"github.com/klauspost/compress/flate"
)

const (
	inflateStep = 32 << 10
	// inflateReadAhead is each compressed link's input buffer.
	inflateReadAhead = 256
)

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

// run leaves out zlib's checksum, which comes only at the end of a stream. A
// link's stream has none.
func (z *inflater) run(yield func(int) bool) {
	z.yield = yield
	in := bufio.NewReaderSize(z, inflateReadAhead) // flate has a fast loop for this type
	var header [2]byte
	if _, err := io.ReadFull(in, header[:]); err != nil || !isZlibHeader(header) {
		return
	}
	for r := flate.NewReader(in); ; {
		n, err := r.Read(z.output)
		if n > 0 && !yield(n) || err != nil {
			return
		}
	}
}

func isZlibHeader(h [2]byte) bool {
	const deflateMethod, largestWindow, presetDictionary = 8, 7, 0x20
	return h[0]&0x0f == deflateMethod && h[0]>>4 <= largestWindow && h[1]&presetDictionary == 0 && binary.BigEndian.Uint16(h[:])%31 == 0
}

var errHalted = errors.New("link closed")

// Read implements [io.Reader].
func (z *inflater) Read(p []byte) (int, error) {
	for len(z.input) == 0 {
		if !z.yield(0) {
			return 0, errHalted
		}
	}
	n := copy(p, z.input)
	z.input = z.input[n:]
	return n, nil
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
