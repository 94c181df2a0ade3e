package pool

import (
	"math/bits"
	"math/rand/v2"
	"unsafe"

	"github.com/horizond/horizond/internal/prefetch"
	"github.com/horizond/horizond/internal/scope"
	"github.com/horizond/horizond/wire"
)

// query packs what decides whether a bucket matches. It is never 0. The low
// twelve bits are those that usually vary.
type query uint32

func newQuery(s scope.Scope, minHop, lastHop, anyFlags, allFlags uint8) query {
	return query(anyFlags&15) | query(allFlags&15)<<4 | query(minHop)<<8 |
		query(anyFlags>>4)<<12 | query(allFlags>>4)<<16 | query(lastHop)<<20 | query(s)<<24
}

// filter is a query as masks over the bits of [buckets].
type filter struct {
	rows     uint64
	any, all *[planes]uint64
}

func (q query) filter() filter {
	minHop, lastHop, s := q>>8&15, q>>20&15, q>>24
	hops := uint64(2)<<lastHop - 1<<minHop
	const everyScope = 0x0001_0001_0001_0001
	return filter{
		rows: hops * everyScope << (16 * s),
		any:  &withAny[q&15|q>>8&0xf0],
		all:  &withAll[q>>4&15|q>>12&0xf0],
	}
}

// withAny[m] and withAll[m] have bit f set if the flags f satisfy the mask m.
var withAny, withAll = func() (anyOf, allOf [256][planes]uint64) {
	for mask := range 256 {
		for flags := range 256 {
			if mask == 0 || flags&mask != 0 {
				anyOf[mask][flags/64] |= 1 << (flags % 64)
			}
			if flags&mask == mask {
				allOf[mask][flags/64] |= 1 << (flags % 64)
			}
		}
	}
	return anyOf, allOf
}()

// after returns the next bucket after id that has records and passes f. It
// wraps around, as far as id itself.
func (bs *buckets) after(id bucketID, f *filter) (next bucketID, ok bool) {
	plane, row := uint(id)/64/64%planes, uint(id)/64%64
	flags := f.any[plane] & f.all[plane]
	if later := bs.used[plane*64+row] & flags & (^uint64(1) << (id % 64)); later != 0 && f.rows>>row&1 != 0 {
		return id&^63 | bucketID(bits.TrailingZeros64(later)), true
	}
	rows := f.rows & (^uint64(1) << row)
	for range planes + 1 {
		for rows &= bs.usedRows[plane]; rows != 0 && flags != 0; rows &= rows - 1 {
			at := plane*64 + uint(bits.TrailingZeros64(rows))
			if found := bs.used[at] & flags; found != 0 {
				return bucketID(at*64) | bucketID(bits.TrailingZeros64(found)), true
			}
		}
		plane = (plane + 1) % planes
		rows, flags = f.rows, f.any[plane]&f.all[plane]
	}
	return 0, false
}

// cursor is where the last answer to one query ended. Each query has its own,
// or two that take turns could keep each other from ever moving on.
type cursor struct {
	query  query
	pos    uint32
	bucket bucketID // always one that matches the query
}

const cursorCount = 1 << 12

// AppendMatches appends to dst, as Ultra Pong items, up to ping.Max distinct
// IPv4 peers that match ping and that src may be told of. Successive calls
// rotate through all matches.
func (h *Handle) AppendMatches(dst []byte, src *Source, ping wire.UltraPing) []byte {
	return h.appendMatches(dst, src, ping, maxHop)
}

// Anticipate loads what the answers to pings will be copied from, all at once,
// so that answering them does not wait for memory one answer at a time.
func (h *Handle) Anticipate(src *Source, pings []wire.UltraPing) {
	h.beginRead()
	runs := make([][]byte, 0, waveSize)
	for _, ping := range pings[:min(len(pings), waveSize)] {
		c := h.cursorFor(newQuery(src.scope, ping.MinHops, maxHop, uint8(ping.Any), uint8(ping.All)))
		if b := h.pool.buckets.at(c.bucket); c.pos < b.size {
			runs = append(runs, b.from(c.pos))
		}
	}
	var sum byte
	for _, run := range runs {
		last := len(run) - 1
		sum += run[0] + run[min(last, 64)] + run[min(last, 128)] + run[min(last, 192)]
	}
	h.sink = sum
}

func (h *Handle) cursorFor(q query) *cursor {
	return &h.cursors[(q^(q>>12*0x9e3779b1)>>20)%cursorCount]
}

func (h *Handle) appendMatches(dst []byte, src *Source, ping wire.UltraPing, lastHop uint8) []byte {
	// Peers keep eight flags, so none has a higher one.
	if ping.MinHops > lastHop || ping.All > 0xff || ping.Any > 0xff && uint8(ping.Any) == 0 || src.scope == scope.None {
		return dst
	}
	h.beginRead()
	q := newQuery(src.scope, ping.MinHops, lastHop, uint8(ping.Any), uint8(ping.All))
	c := h.cursorFor(q)
	b, end := h.pool.buckets.at(c.bucket), c.pos+uint32(ping.Max)
	if c.query != q || end >= b.size {
		return h.pool.buckets.appendAcross(dst, q, c, uint32(ping.Max))
	}
	dst = b.appendRun(dst, c.pos, end)
	c.pos = end
	// The next answer starts here. In a large pool it would wait for memory.
	prefetch.Span(unsafe.Pointer(&b.from(end)[0]), int(ping.Max)*recordSize)
	return dst
}

// appendAcross appends up to want records from c on, going round the matching
// buckets at most once.
func (bs *buckets) appendAcross(dst []byte, q query, c *cursor, want uint32) []byte {
	f := q.filter()
	if c.query != q || bs.at(c.bucket).size == 0 {
		from := c.bucket
		if c.query != q {
			from = bucketID(rand.N(bucketCount))
		}
		id, ok := bs.after(from, &f)
		if !ok {
			return dst
		}
		fresh := cursor{query: q, bucket: id}
		if c.query != q { // a random start is fair to queries that share a cursor
			fresh.pos = rand.N(bs.at(id).size)
		}
		*c = fresh
	}
	first := c.bucket
	start := min(c.pos, bs.at(first).size)
	id, pos, limit := first, start, bs.at(first).size
	for wrapped := false; ; {
		end := min(pos+want, limit)
		dst = bs.at(id).appendRun(dst, pos, end)
		if want -= end - pos; want == 0 || wrapped {
			c.bucket, c.pos = id, end
			return dst
		}
		id, _ = bs.after(id, &f) // there is always first
		pos, limit = 0, bs.at(id).size
		if wrapped = id == first; wrapped {
			limit = start
		}
	}
}
