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
// through all matches. Many requests in one call cost less than one in each, since
// their cache misses overlap.
func (h *Handle) AppendUltraPongs(dst []byte, src *Source, requests []Request) []byte {
	shards := h.readAll()
	defer shards.release()
	for batch := range slices.Chunk(requests, pickSize) {
		for i, items := range h.pick(shards, src, batch, maxHop) {
			dst = wire.AppendUltraPong(dst, batch[i].GUID, items)
		}
	}
	return dst
}

// AppendItems is [Handle.AppendUltraPongs] for a caller that builds the messages
// itself. It appends to dst[i] the items that answer requests[i].
func (h *Handle) AppendItems(dst []wire.UltraPong, src *Source, requests []Request) {
	shards := h.readAll()
	defer shards.release()
	for batch := range slices.Chunk(requests, pickSize) {
		for i, items := range h.pick(shards, src, batch, maxHop) {
			dst[i] = append(dst[i], items...)
		}
		dst = dst[len(batch):]
	}
}

// Pick is [Handle.AppendItems] into buffers that the handle owns. It answers the
// first few requests, at least one. The next call of Pick overwrites the answers.
func (h *Handle) Pick(src *Source, requests []Request) []wire.UltraPong {
	copies := h.copies[:min(len(requests), pickSize)]
	for i := range copies {
		copies[i] = copies[i][:0]
	}
	h.AppendItems(copies, src, requests[:len(copies)])
	return copies
}

// pick returns the answers to at most pickSize requests. Most of them point into
// the buckets, which may be changed or unmapped as soon as shards is released, so
// they must never be handed to a caller outside this package.
func (h *Handle) pick(shards shardSet, src *Source, requests []Request, lastHop uint8) []wire.UltraPong {
	answers := h.answers[:len(requests)]
	h.joined = h.joined[:0]
	for i := range requests {
		ping := &requests[i].Ping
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
