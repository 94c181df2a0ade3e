package engine

import (
	"slices"

	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

// maxUltraPings is how many Ultra Pings are answered under one lock of the pool.
const maxUltraPings = 128

// ultraPings holds the Ultra Pings of one event that are not answered yet. For each,
// the loop's reply buffer has space reserved for its longest answer. Answering them
// together overlaps their cache misses, even if other messages lay between them.
type ultraPings struct {
	count    int
	requests [maxUltraPings]pool.Request
	starts   [maxUltraPings + 1]int        // of each reserved space, and then the end of the buffer
	items    [maxUltraPings]wire.UltraPong // within the reserved spaces
}

func ultraPongSize(items int) int { return vendorBody + 1 + items*wire.UltraItemSize }

func (lp *loop) onUltraPings(l *link, b batch) {
	ping, err := wire.ParseUltraPing(b.body(0))
	n := lp.allowRequests(l, b, err, l.mayUltra)
	for data := b.data; n > 0; {
		requests := lp.nextUltraPings(l, n, ping.Max)
		for i := range requests {
			requests[i].GUID = wire.GUID(data)
			requests[i].Ping, _ = wire.ParseUltraPing(data[vendorBody:])
			data = data[b.size:]
		}
		n -= len(requests)
	}
}

// nextUltraPings returns from 1 to n requests to fill in, whose answers come next
// among the replies.
func (lp *loop) nextUltraPings(l *link, n int, maxItems uint8) []pool.Request {
	asked := &lp.asked
	if asked.count == maxUltraPings {
		lp.answerUltraPings(l)
	}
	first, end, space := asked.count, len(lp.out), ultraPongSize(int(maxItems))
	asked.count = min(first+n, maxUltraPings)
	for i := first; i < asked.count; i++ {
		asked.starts[i], end = end, end+space
	}
	lp.out = slices.Grow(lp.out, end-len(lp.out))[:end]
	return asked.requests[first:asked.count]
}

// answerUltraPings writes each answer into its reserved space, then removes the
// gaps that short answers leave.
func (lp *loop) answerUltraPings(l *link) {
	asked := &lp.asked
	if asked.count == 0 {
		return
	}
	requests, items := asked.requests[:asked.count], asked.items[:asked.count]
	for i := range items {
		items[i] = lp.out[asked.starts[i]+ultraPongSize(0):][:0]
	}
	lp.peers.AppendItems(items, l.source, requests)

	asked.starts[asked.count] = len(lp.out)
	out, bytes := lp.out[:asked.starts[0]], 0
	for i := range requests {
		spaceEnd := asked.starts[i] + ultraPongSize(int(requests[i].Ping.Max))
		// Up to the first gap, both of these find their bytes in place, and copy nothing.
		out = wire.AppendUltraPong(out, requests[i].GUID, items[i])
		out = out[:len(out)+copy(out[len(out):cap(out)], lp.out[spaceEnd:asked.starts[i+1]])]
		bytes += ultraPongSize(0) + len(items[i])
	}
	lp.traffic[outgoing][kindUltraPong].add(asked.count, bytes)
	l.out.add(asked.count, bytes)
	lp.out, asked.count = out, 0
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
