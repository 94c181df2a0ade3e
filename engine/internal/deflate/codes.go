package deflate

import "math/bits"

// code is up to 56 bits, in the order in which they are sent from the lowest on.
type code struct{ bits, count uint64 }

func (c code) then(next code) code {
	return code{c.bits | next.bits<<(c.count%64), c.count + next.count}
}

// huffman returns a Huffman code, which is sent from its highest bit on.
func huffman(value, count int) code {
	return code{uint64(bits.Reverse16(uint16(value)) >> (16 - count)), uint64(count)}
}

// The fixed codes are those of RFC 1951, 3.2.5 and 3.2.6.
var (
	storedBlock = code{0b000, 3}
	fixedBlock  = code{0b010, 3}
	endOfBlock  = symbol(256)

	literals = func() (codes [256]code) {
		for b := range codes {
			codes[b] = symbol(b)
		}
		return codes
	}()

	lengths = func() (codes [maxMatch + 1]code) {
		for length := minMatch; length < maxMatch; length++ {
			n := length - minMatch
			extra := max(bits.Len(uint(n))-3, 0)
			codes[length] = symbol(257 + 4*extra + n>>extra).then(code{uint64(n) & (1<<extra - 1), uint64(extra)})
		}
		codes[maxMatch] = symbol(285)
		return codes
	}()
)

func symbol(n int) code {
	switch {
	case n < 144:
		return huffman(0x30+n, 8)
	case n < 256:
		return huffman(0x190+n-144, 9)
	case n < 280:
		return huffman(n-256, 7)
	}
	return huffman(0xc0+n-280, 8)
}

func distanceCode(distance int) code {
	n := distance - 1
	extra := max(bits.Len(uint(n))-2, 0)
	return huffman(2*extra+n>>extra, 5).then(code{uint64(n) & (1<<extra - 1), uint64(extra)})
}

// bitWriter is passed by value and has only four words, so that it stays in registers.
type bitWriter struct {
	out   *[]byte // has room for all that is written, and eight bytes more
	at    int
	bits  uint64 // of out[at], which is not whole yet
	count uint64
}

func (w bitWriter) put(c code) bitWriter {
	pending, count := w.bits|c.bits<<(w.count%64), w.count+c.count
	le.PutUint64((*w.out)[w.at:w.at+8], pending)
	return bitWriter{w.out, w.at + int(count/8), pending >> (count & 56), count % 8}
}

// literals writes the n lowest bytes of word, at most six.
func (w bitWriter) literals(word uint64, n int) bitWriter {
	var c code
	for range n {
		c, word = c.then(literals[byte(word)]), word>>8
	}
	return w.put(c)
}
