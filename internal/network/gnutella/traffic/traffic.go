// Package traffic invents the messages with which the load generator and the
// benchmarks load a server.
package traffic

import (
	"bytes"
	"compress/flate"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/horizond/horizond/wire"
)

const (
	// HorizonRows is how many rows a Horizon Ping asks for, and a Horizon Pong has.
	HorizonRows = 7
	// UltraItems is how many peers an Ultra Ping asks for, and an Ultra Pong has.
	UltraItems = 20

	farthestHop = 7
)

// Kind is a kind of message.
type Kind int

// The kinds of message.
const (
	HorizonPing Kind = iota
	HorizonPong
	UltraPing
	Receipt // a Horizon Ping for one row, whose answer shows that the server has read this far
	Pong
	Ping      // answered with up to 11 pongs
	KeepAlive // a ping of TTL 1
	Search
	HSEP
	HopsFlow
)

// Append appends a message of this kind, with random contents.
func (k Kind) Append(dst []byte, guid wire.GUID, people Population, random *rand.Rand) []byte {
	switch k {
	case HorizonPing:
		return wire.AppendHorizonPing(dst, guid, HorizonRows)
	case Receipt:
		return wire.AppendHorizonPing(dst, guid, 1)
	case HorizonPong:
		var rows [HorizonRows]wire.HorizonRow
		for i := range rows {
			rows[i] = wire.HorizonRow{Sharing: random.Uint32N(10_000), BearShare: random.Uint32N(1000), Authenticated: random.Uint32N(100)}
		}
		return wire.AppendHorizonPong(dst, guid, wire.NewHorizonPong(rows[:]), HorizonRows)
	case UltraPing:
		return wire.AppendUltraPing(dst, guid, RandomUltraPing(random))
	case Pong:
		start := len(dst)
		dst = append(append(dst, guid[:]...), BlankPong[len(guid):]...)
		people.PutRandomPong(dst[start:], random.Uint64())
		return dst
	case Ping:
		return wire.AppendPing(dst, guid, farthestHop, nil)
	case KeepAlive:
		return wire.AppendPing(dst, guid, 1, nil)
	case Search:
		text := fmt.Appendf(nil, "\x00\x80free software %016x\x00urn:\x00", random.Uint64())
		return wire.AppendFrame(dst, wire.Header{GUID: guid, Type: 0x80, TTL: 2, Hops: 2}, text)
	case HSEP:
		var table wire.HSEP
		for i, nodes := 0, uint64(1); i < len(table); i, nodes = i+1, nodes*(5+random.Uint64N(5)) {
			table[i] = wire.Triple{Nodes: nodes, Files: 300 * nodes, KiB: 900_000 * nodes}
		}
		return wire.AppendHSEP(dst, guid, table)
	}
	return wire.AppendHopsFlow(dst, guid, 4)
}

// RandomUltraPing has random masks and hops.
func RandomUltraPing(random *rand.Rand) wire.UltraPing {
	return wire.UltraPing{
		Max: UltraItems, MinHops: uint8(random.IntN(farthestHop + 1)),
		Any: wire.Flags(random.IntN(16)), All: wire.Flags(random.IntN(16)),
	}
}

// The real mix is sent on RealLinks compressed links, with 1 to RealLongest messages
// in a write. A link repeats itself after RealWrites writes.
const (
	RealLinks   = 1000
	RealLongest = 4
	RealWrites  = 128
)

// realShares has the kinds in about their shares of a link between ultrapeers.
var realShares = slices.Concat(slices.Repeat([]Kind{Pong}, 9), slices.Repeat([]Kind{Search}, 5),
	[]Kind{Ping, KeepAlive, HSEP, HorizonPing, HorizonPong, HopsFlow})

// RealMix returns the kinds of message in one write of the real mix.
func RealMix(random *rand.Rand) (kinds []Kind) {
	for range 1 + random.IntN(RealLongest) {
		kinds = append(kinds, realShares[random.IntN(len(realShares))])
	}
	return kinds
}

// ZlibHeader must be sent once, before the writes of a [Compressor].
const ZlibHeader = "\x78\x01"

// Compressor compresses writes as real clients do: as one stream, with a sync flush
// after each. A link may send its output again from the start, any number of times.
type Compressor struct {
	out    bytes.Buffer
	writer *flate.Writer
}

// Compress returns the next write of the stream, in a new slice.
func (c *Compressor) Compress(write []byte) []byte {
	if c.writer == nil {
		c.writer, _ = flate.NewWriter(&c.out, flate.DefaultCompression) // the level is valid
	}
	c.out.Reset() // writes to it cannot fail
	_, _ = c.writer.Write(write)
	_ = c.writer.Flush()
	return bytes.Clone(c.out.Bytes())
}
