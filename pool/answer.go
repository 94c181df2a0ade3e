package pool

import (
	"slices"

	"github.com/horizond/horizond/internal/sys/prefetch"
	"github.com/horizond/horizond/wire"
)

// pickSize is how many answers are prefetched before the first of them is copied.
const pickSize = 32

// Request is an Ultra Ping, and the GUID for its answer.
type Request struct {
	GUID wire.GUID
	Ping wire.UltraPing
}

// AppendUltraPongs appends a BEAR/8 for each request, with up to Ping.Max distinct
// IPv4 peers that match it and that src may be told of. Successive answers rotate
// through all matches.
func (h *Handle) AppendUltraPongs(dst []byte, src *Source, requests []Request) []byte {
	for batch := range slices.Chunk(requests, pickSize) {
		for i, items := range h.Pick(src, batch) {
			dst = wire.AppendUltraPong(dst, batch[i].GUID, items)
		}
	}
	return dst
}

// Pick is [Handle.AppendUltraPongs] for a caller that builds the messages itself.
// It returns the items that answer the first few requests, at least one. They are
// copies, which the handle's next use may overwrite.
func (h *Handle) Pick(src *Source, requests []Request) []wire.UltraPong {
	queries, size := make([]Query, 0, pickSize), 0
	for _, r := range requests[:min(len(requests), pickSize)] {
		queries = append(queries, Query{Ping: r.Ping, At: size})
		size += int(r.Ping.Max) * recordSize
	}
	h.copied = slices.Grow(h.copied[:0], size)[:size]
	h.CopyItems(h.copied, src, queries)
	for i, q := range queries {
		h.copies[i] = slices.Clip(h.copied[q.At:][:int(q.Found)*recordSize])
	}
	return h.copies[:len(queries)]
}

// Query is an Ultra Ping, and the place for the items that answer it.
type Query struct {
	At   int // an offset into the caller's buffer, with space there for Ping.Max items
	Ping wire.UltraPing
	// Found is set to the number of items that were written.
	Found uint8
}

// CopyItems is [Handle.Pick] straight into dst, for any number of queries. Many in one
// call cost less than one in each, since they share a lock and their cache misses overlap.
func (h *Handle) CopyItems(dst []byte, src *Source, queries []Query) {
	shards := h.readAll()
	defer shards.release()
	for batch := range slices.Chunk(queries, pickSize) {
		for i, items := range h.pick(shards, src, batch, maxHop) {
			batch[i].Found = uint8(uint32(copy(dst[batch[i].At:], items)) / recordSize)
		}
	}
}

// pick returns the answers to at most pickSize queries. Most of them point into
// the buckets, which may be changed or unmapped as soon as shards is released, so
// they must never be handed to a caller outside this package.
func (h *Handle) pick(shards shardSet, src *Source, queries []Query, lastHop uint8) []wire.UltraPong {
	answers := h.answers[:len(queries)]
	h.joined = h.joined[:0]
	for i := range queries {
		ping := &queries[i].Ping
		q, want := queryFor(src.scope, ping, lastHop), uint32(ping.Max)
		c := h.cursorFor(q)
		b, pos := shards.at(c.place), c.pos
		if inOnePage := pos+want < b.size && pos%pageRecords+want <= pageRecords; c.query == q && inOnePage {
			run := b.from(pos)[:want*recordSize]
			c.pos, answers[i] = pos+want, run
			prefetch.Bytes(run)
		} else {
			start := len(h.joined)
			h.joined = shards.appendAcross(h.joined, q, c, want)
			answers[i] = h.joined[start:]
		}
	}
	return answers
}
