package pool

import (
	"slices"

	"github.com/horizond/horizond/internal/sys/prefetch"
	"github.com/horizond/horizond/wire"
)

// pickSize is how many answers' memory is loaded together.
const pickSize = 32

// Request is an Ultra Ping, and the GUID for its answer.
type Request struct {
	GUID wire.GUID
	Ping wire.UltraPing
}

// AppendUltraPongs appends a BEAR/8 for each request, with up to Ping.Max distinct
// IPv4 peers that match it and that src may be told of. Successive answers rotate
// through all matches. It picks many answers before it copies any, so that they
// come from memory together.
func (h *Handle) AppendUltraPongs(dst []byte, src *Source, requests []Request) []byte {
	for batch := range slices.Chunk(requests, pickSize) {
		for i, items := range h.pick(src, batch, maxHop) {
			dst = wire.AppendUltraPong(dst, batch[i].GUID, items)
		}
	}
	return dst
}

// Pick is [Handle.AppendUltraPongs] for a caller that builds the messages itself.
// It returns the items that answer the first few requests, at least one. They are
// valid until the handle's next use.
func (h *Handle) Pick(src *Source, requests []Request) []wire.UltraPong {
	return h.pick(src, requests[:min(len(requests), pickSize)], maxHop)
}

// pick returns the answers to at most pickSize requests, valid until the handle's
// next use. Most are one run of a bucket, which has only begun to load.
func (h *Handle) pick(src *Source, requests []Request, lastHop uint8) []wire.UltraPong {
	h.beginRead()
	answers, shards := h.answers[:len(requests)], h.reading
	h.joined = h.joined[:0]
	for i := range requests {
		ping := &requests[i].Ping
		q, want := queryFor(src.scope, ping, lastHop), uint32(ping.Max)
		c := h.cursorFor(q)
		if b, pos := shards.at(c.place), c.pos; c.query == q && pos+want < b.size && pos%pageRecords+want <= pageRecords {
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
