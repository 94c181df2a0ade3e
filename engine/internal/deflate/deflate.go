// Package deflate compresses Gnutella messages, several times faster than a
// general compressor can.
//
// It searches for nothing. Replies are short and mostly random, and what repeats
// lies at a known distance: in the message before, or in the Ultra Pong item
// before. It uses only deflate's fixed codes, and keeps no state between calls.
package deflate

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/horizond/horizond/wire"
)

// Header starts a zlib stream.
const Header = "\x78\x01"

const (
	maxDistance        = 32 << 10
	minMatch, maxMatch = 3, 258
	maxStored          = 1<<16 - 1

	// Slack is how much capacity [Append] needs beyond the end of its input.
	Slack = 8
)

var le = binary.LittleEndian

// Append appends whole messages as the next part of a stream, with a sync flush.
func Append(dst, messages []byte) []byte {
	start := len(dst)
	const most = 2 // bytes out for each byte in, with room to spare
	dst = slices.Grow(dst, most*len(messages)+16)
	dst = dst[:cap(dst)]
	w := bitWriter{out: &dst, at: start}.put(fixedBlock)
	data := slices.Grow(messages, Slack)[:len(messages)+Slack]
	for at, distance := 0, 1; at < len(messages); {
		size, _ := wire.FrameSize(messages[at:])
		end := len(messages)
		if size > 0 {
			end = min(at+size, end)
		}
		if isUltraPong(messages[at:end]) {
			w = w.against(data, at, at+firstItemEnd, distance).items(data[at+firstItemEnd-wire.UltraItemSize:], (end-at-firstItemEnd)/wire.UltraItemSize)
		} else {
			w = w.against(data, at, end, distance)
		}
		at, distance = end, end-at
		if distance > maxDistance {
			distance = 1
		}
	}
	w = w.put(endOfBlock).put(storedBlock)
	dst = dst[:w.at+int(min(w.count, 1))]
	if stored := storedHeaderSize + len(messages) + 1; len(dst)-start > stored && len(messages) <= maxStored {
		dst = le.AppendUint16(le.AppendUint16(append(dst[:start], 0), uint16(len(messages))), ^uint16(len(messages)))
		dst = append(append(dst, messages...), 0)
	}
	return append(dst, 0, 0, 0xff, 0xff) // the length of the empty block that marks a flush
}

const (
	storedHeaderSize = 5
	firstItemEnd     = wire.HeaderSize + 8 + 1 + wire.UltraItemSize
)

// isUltraPong reports whether a message is one of whole items, and has at least one.
func isUltraPong(message []byte) bool {
	return len(message) >= firstItemEnd && (len(message)-firstItemEnd)%wire.UltraItemSize == 0 &&
		wire.VendorType(le.Uint64(message[wire.HeaderSize:])) == wire.VendorUltraPong
}

// against writes data[at:end], with a match wherever it repeats what lies the
// given distance before.
func (w bitWriter) against(data []byte, at, end, distance int) bitWriter {
	if at == 0 {
		w, at = w.put(literals[data[0]]), 1
	}
	back := distanceCode(distance)
	for at < end {
		word := le.Uint64(data[at:])
		equal := zeroBytes(word ^ le.Uint64(data[at-distance:]))
		// No match starts within the first n bytes. Six are as many as a word can tell of.
		n := min(bits.TrailingZeros64(equal&(equal>>8)&(equal>>16))/8, 6)
		if n > 0 || end-at < minMatch {
			n = min(max(n, 1), end-at)
			w, at = w.literals(word, n), at+n
			continue
		}
		length := matchLength(data, at, min(end-at, maxMatch), distance)
		w, at = w.put(lengths[length].then(back)), at+length
	}
	return w
}

// zeroBytes has the top bit set in each byte that is 0 in word.
func zeroBytes(word uint64) uint64 {
	const lows = 0x7f7f7f7f7f7f7f7f
	return ^(word&lows + lows | word | lows)
}

func matchLength(data []byte, at, limit, distance int) (length int) {
	for ; length < limit; length += 8 {
		if differ := le.Uint64(data[at+length:]) ^ le.Uint64(data[at+length-distance:]); differ != 0 {
			return min(length+bits.TrailingZeros64(differ)/8, limit)
		}
	}
	return limit
}

const addrSize = 6

// sameTail repeats the hops and flags of the item before.
var sameTail = lengths[wire.UltraItemSize-addrSize].then(distanceCode(wire.UltraItemSize))

// items writes the n items that follow the one at the start of data.
func (w bitWriter) items(data []byte, n int) bitWriter {
	const tailBits = 1<<(8*(wire.UltraItemSize-addrSize)) - 1
	last := le.Uint64(data[addrSize:]) & tailBits
	for at := wire.UltraItemSize; at <= n*wire.UltraItemSize; at += wire.UltraItemSize {
		item := (*[addrSize + 8]byte)(data[at : at+addrSize+8])
		w = w.put(literals[item[0]].then(literals[item[1]].then(literals[item[2]].
			then(literals[item[3]].then(literals[item[4]].then(literals[item[5]]))))))
		tail := le.Uint64(item[addrSize:]) & tailBits
		if tail == last {
			w = w.put(sameTail)
		} else {
			w, last = w.literals(tail, wire.UltraItemSize-addrSize), tail
		}
	}
	return w
}
