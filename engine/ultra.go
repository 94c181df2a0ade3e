package engine

import (
	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

// maxUltraPings is how many Ultra Pings are answered under one lock of the pool.
const maxUltraPings = 128

const ultraPongHeader = vendorBody + 1

// onUltraPings reserves space for each longest answer, and leaves the peers for later.
// Fetching those of many answers together overlaps their cache misses.
func (lp *loop) onUltraPings(l *link, b batch) {
	_, err := wire.ParseUltraPing(b.body(0))
	n := lp.allowRequests(l, b, err, l.mayUltra)
	if len(lp.queries)+n > maxUltraPings {
		lp.fillUltraPongs(l)
	}
	out, queries, data := lp.out, lp.queries[len(lp.queries):][:n], b.data
	for i := range queries {
		q := &queries[i]
		q.Ping, _ = wire.ParseUltraPing(data[vendorBody:])
		q.At = len(out) + ultraPongHeader
		out = wire.ReserveUltraPong(out, wire.GUID(data), q.Ping.Max)
		data = data[b.size:]
	}
	lp.out, lp.queries = out, lp.queries[:len(lp.queries)+n]
}

// fillUltraPongs writes the peers into the reserved spaces, then removes the gaps
// that short answers leave.
func (lp *loop) fillUltraPongs(l *link) {
	queries := lp.queries
	if len(queries) == 0 {
		return
	}
	lp.queries = queries[:0]
	lp.peers.CopyItems(lp.out, l.source, queries)
	items, short := 0, false
	for i := range queries {
		items += int(queries[i].Found)
		short = short || queries[i].Found < queries[i].Ping.Max
	}
	if short {
		lp.out = removeGaps(lp.out, queries)
	}
	bytes := len(queries)*ultraPongHeader + items*wire.UltraItemSize
	lp.traffic[outgoing][kindUltraPong].add(len(queries), bytes)
	l.out.add(len(queries), bytes)
}

// removeGaps rewrites the replies in place, with each Ultra Pong cut to the peers that were found.
func removeGaps(replies []byte, queries []pool.Query) []byte {
	out, read := replies[:0], 0
	for _, q := range queries {
		start := q.At - ultraPongHeader
		out = append(out, replies[read:start]...)
		out = wire.AppendUltraPong(out, wire.GUID(replies[start:]), replies[q.At:][:int(q.Found)*wire.UltraItemSize])
		read = q.At + int(q.Ping.Max)*wire.UltraItemSize
	}
	return append(out, replies[read:]...)
}

func (lp *loop) onUltraPong(l *link, _ wire.Frame, body []byte) reason {
	pong, err := wire.ParseUltraPong(body)
	switch {
	case err != nil:
		return dropMalformed
	case !l.mayUltra:
		return dropUnauthenticated
	}
	lp.peers.AddUltraPong(l.source, pong)
	return none
}
