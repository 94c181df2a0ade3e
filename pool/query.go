package pool

import (
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/wire"
)

// query packs all that decides whether a bucket matches: masks, hops and scope. The parts
// that usually vary are in the low twelve bits, so that usual queries never share a cursor.
type query uint32

// noMatch is the query for a ping that no peer can match.
const noMatch query = 0

func queryFor(s scope.Scope, ping *wire.UltraPing, lastHop uint8) query {
	anyOf, allOf := query(ping.Any), query(ping.All)
	// Peers keep eight flags, so none has a higher one.
	if ping.MinHops > lastHop || allOf > 0xff || anyOf > 0xff && anyOf&0xff == 0 || s == scope.None {
		return noMatch
	}
	return anyOf&15 | allOf&15<<4 | query(ping.MinHops)<<8 | anyOf&0xf0<<8 | allOf&0xf0<<12 | query(lastHop)<<20 | query(s)<<24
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

// from returns the first bucket from id on that has records and passes f.
func (bs *buckets) from(id uint, f *filter) (found bucketID, ok bool) {
	for plane := id / 64 / 64; plane < planes; plane, id = plane+1, (plane+1)*64*64 {
		flags := f.any[plane] & f.all[plane]
		for rows := f.rows & bs.usedRows[plane] & (math.MaxUint64 << (id / 64 % 64)); rows != 0 && flags != 0; rows &= rows - 1 {
			row := plane*64 + uint(bits.TrailingZeros64(rows))
			used := bs.used[row] & flags
			if row == id/64 {
				used &= math.MaxUint64 << (id % 64)
			}
			if used != 0 {
				return bucketID(row*64) | bucketID(bits.TrailingZeros64(used)), true
			}
		}
	}
	return 0, false
}

// place names a bucket among those of all shards.
type place struct {
	bucket bucketID
	shard  uint8
}

func (set shardSet) at(p place) *bucket { return set[p.shard].buckets.at(p.bucket) }

// after returns the next bucket after p that has records and passes f. It wraps
// around, as far as p itself.
func (set shardSet) after(p place, f *filter) (next place, ok bool) {
	n, from := p.shard, uint(p.bucket)+1
	for range len(set) + 1 {
		if id, ok := set[n].buckets.from(from, f); ok {
			return place{id, n}, true
		}
		n, from = (n+1)&uint8(len(set)-1), 0
	}
	return place{}, false
}

// cursor is where the last answer to one query ended. With one cursor for all, two queries
// that take turns could reset each other, and always get the same peers.
type cursor struct {
	query query
	pos   uint32
	place place // always one that matches the query
}

const cursorCount = 1 << 12

func (h *Handle) cursorFor(q query) *cursor {
	return &h.cursors[(q^(q>>12*0x9e3779b1)>>20)%cursorCount]
}

// appendAcross appends up to want records from c on, going round the matching
// buckets at most once.
func (set shardSet) appendAcross(dst []byte, q query, c *cursor, want uint32) []byte {
	if q == noMatch {
		return dst
	}
	f := q.filter()
	if c.query != q || set.at(c.place).size == 0 {
		from := c.place
		if c.query != q {
			from = place{bucketID(rand.N(bucketCount)), uint8(rand.N(len(set)))}
		}
		id, ok := set.after(from, &f)
		if !ok {
			return dst
		}
		fresh := cursor{query: q, place: id}
		if c.query != q { // a random start is fair to queries that share a cursor
			fresh.pos = rand.N(set.at(id).size)
		}
		*c = fresh
	}
	first := c.place
	start := min(c.pos, set.at(first).size)
	id, pos, limit := first, start, set.at(first).size
	for wrapped := false; ; {
		end := min(pos+want, limit)
		dst = set.at(id).appendRun(dst, pos, end)
		want -= end - pos
		if want == 0 || wrapped {
			c.place, c.pos = id, end
			return dst
		}
		id, _ = set.after(id, &f) // there is always first
		pos, limit = 0, set.at(id).size
		wrapped = id == first
		if wrapped {
			limit = start
		}
	}
}
