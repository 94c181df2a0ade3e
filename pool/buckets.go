package pool

import (
	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/pool/internal/offheap"
	"github.com/horizond/horizond/wire"
)

const (
	recordSize = wire.UltraItemSize
	// pageRecords is large enough that few answers cross from one page to the next.
	pageRecords = 1024
)

type (
	record [recordSize]byte
	page   [pageRecords * recordSize]byte
)

func (r *record) word() uint64 { return le.Uint64(r[:]) } // the other bytes are always 0

func (r *record) isHole() bool { return r.word()>>48 == 0 }

func (r *record) key() key { return key(r.word()) & keyIPv4Bits }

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

// bucket is an array of records, in pages so that growing copies nothing.
//
// A removed record leaves a hole, which the next added record fills. That takes care
// of most holes, and the writer closes the others before it unlocks. The holes form
// a list: each has hop 0, and holds the position of the next.
type bucket struct {
	pages     []*page
	size      uint32 // holes included
	holes     uint32
	firstHole uint32
	opened    bool // is in buckets.opened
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

// buckets holds the records, with bitmaps of the rows and the buckets that are not empty.
type buckets struct {
	usedRows [planes]uint64
	used     [rowCount]uint64
	all      [bucketCount]bucket
	pages    *offheap.Slab[page]
	opened   []bucketID // may have holes
}

func (bs *buckets) at(id bucketID) *bucket { return &bs.all[id%bucketCount] }

// add stores the first eight bytes of a record, and returns its position.
func (bs *buckets) add(id bucketID, word uint64) (pos uint32) {
	b := bs.at(id)
	if b.holes == 0 {
		return bs.append(id, word)
	}
	pos = b.firstHole
	r := b.record(pos)
	b.holes, b.firstHole = b.holes-1, uint32(r.word())
	le.PutUint64(r[:], word)
	return pos
}

func (bs *buckets) append(id bucketID, word uint64) (pos uint32) {
	b := bs.at(id)
	if int(b.size) == len(b.pages)*pageRecords {
		b.pages = append(b.pages, bs.pages.New())
		bs.used[id/64] |= 1 << (id % 64)
		bs.usedRows[id/64/64] |= 1 << (id / 64 % 64)
	}
	le.PutUint64(b.record(b.size)[:], word)
	b.size++
	return b.size - 1
}

func (bs *buckets) remove(id bucketID, pos uint32) {
	b := bs.at(id)
	le.PutUint64(b.record(pos)[:], uint64(b.firstHole))
	b.holes, b.firstHole = b.holes+1, pos
	if !b.opened {
		b.opened, bs.opened = true, append(bs.opened, id)
	}
}

// closeHoles fills each hole with a record from the end of its bucket, and
// appends those records to moves.
func (bs *buckets) closeHoles(moves []move) []move {
	for _, id := range bs.opened {
		b := bs.at(id)
		size, last := b.size-b.holes, b.size-1
		for pos := b.firstHole; b.holes > 0; b.holes-- {
			hole := b.record(pos)
			next := uint32(hole.word())
			if pos < size {
				for b.record(last).isHole() {
					last--
				}
				le.PutUint64(hole[:], b.record(last).word())
				moves, last = append(moves, move{hole.key(), pos}), last-1
			}
			pos = next
		}
		b.size, b.opened = size, false
		bs.trim(id)
	}
	bs.opened = bs.opened[:0]
	return moves
}

// trim frees the pages that a bucket has shrunk out of. It keeps one spare, so that
// a bucket whose size hovers at a page's edge does not free and allocate it again and again.
func (bs *buckets) trim(id bucketID) {
	b := bs.at(id)
	keep := min(int(b.size/pageRecords+2*min(b.size, 1)), len(b.pages))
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
