package pool

import (
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/pool/internal/offheap"
	"github.com/horizond/horizond/wire"
)

const (
	recordSize = wire.UltraItemSize
	// pageRecords is so many that few answers cross from one page to the next.
	pageRecords = 1024
)

type (
	record [recordSize]byte
	page   [pageRecords * recordSize]byte
)

func (r *record) key() key { return key(le.Uint64(r[:])) & keyIPv4Bits }

// bucketID is, from its top bits down: the two high flags, the scope, the hop
// and the six low flags. So 64 buckets that differ only in the usual flags make
// one row, and the 64 rows of all scopes and hops make one plane.
type bucketID uint16

const (
	planes      = 4
	rowCount    = planes * 64
	bucketCount = rowCount * 64
)

func bucketFor(s scope.Scope, hop, flags uint8) bucketID {
	return bucketID(flags>>6)<<12 | bucketID(s&3)<<10 | bucketID(hop&maxHop)<<6 | bucketID(flags&63)
}

// bucket is a dense array of records, in pages so that growing copies nothing.
type bucket struct {
	pages []*page
	size  uint32
}

// from returns the records from pos to the end of their page.
func (b *bucket) from(pos uint32) []byte {
	return notNil(b.pages[pos/pageRecords])[pos%pageRecords*recordSize:]
}

func (b *bucket) record(pos uint32) *record { return (*record)(b.from(pos)) }

// notNil checks p for nil by comparing it. The compiler's own check would read
// the first byte of *p, which for a large value is one more cache miss.
func notNil[T any](p *T) *T {
	if p == nil {
		panic("pool: missing page or segment")
	}
	return p
}

// appendRun appends the records from pos up to end.
func (b *bucket) appendRun(dst []byte, pos, end uint32) []byte {
	for pos < end {
		n := min(end-pos, pageRecords-pos%pageRecords)
		dst = append(dst, b.from(pos)[:n*recordSize]...)
		pos += n
	}
	return dst
}

// buckets holds the records, and two levels of bits that say where there are any.
type buckets struct {
	usedRows [planes]uint64
	used     [rowCount]uint64
	all      [bucketCount]bucket
	pages    *offheap.Slab[page]
}

func (bs *buckets) init() { bs.pages = offheap.NewSlab[page]() }

func (bs *buckets) at(id bucketID) *bucket { return &bs.all[id%bucketCount] }

// add appends a record and returns its position.
func (bs *buckets) add(id bucketID, k key, hop, flags uint8) uint32 {
	b := bs.at(id)
	if int(b.size) == len(b.pages)*pageRecords {
		b.pages = append(b.pages, bs.pages.New())
		bs.used[id/64] |= 1 << (id % 64)
		bs.usedRows[id/64/64] |= 1 << (id / 64 % 64)
	}
	r := b.record(b.size)
	le.PutUint64(r[:], uint64(k)|uint64(hop)<<48|uint64(flags)<<56)
	r[8], r[9], r[10] = 0, 0, 0
	b.size++
	return b.size - 1
}

// trim frees the pages that a bucket has shrunk out of. It keeps one spare, or
// a bucket at a page's edge would free and allocate in turn.
func (bs *buckets) trim(id bucketID) {
	b := bs.at(id)
	keep := b.size/pageRecords + min(b.size, 1)
	for _, spare := range b.pages[keep:] {
		bs.pages.Free(spare)
	}
	clear(b.pages[keep:])
	b.pages = b.pages[:keep]
	if keep > 0 {
		return
	}
	bs.used[id/64] &^= 1 << (id % 64)
	if bs.used[id/64] == 0 {
		bs.usedRows[id/64/64] &^= 1 << (id / 64 % 64)
	}
}
