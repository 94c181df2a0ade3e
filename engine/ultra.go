package engine

import (
	"slices"

	"github.com/horizond/horizond/pool"
	"github.com/horizond/horizond/wire"
)

// maxUltraPings is few enough that their answers stay in the cache.
const maxUltraPings = 32

// ultraPings holds the Ultra Pings of one event that are not answered yet. Each
// has room for its longest answer in the loop's reply buffer. Answered together,
// their peers come from memory together, whatever messages lay between them.
type ultraPings struct {
	count    int
	requests [maxUltraPings]pool.Request
	starts   [maxUltraPings + 1]int // of each one's room, and then the end of the buffer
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
	first, end, room := asked.count, len(lp.out), ultraPongSize(int(maxItems))
	asked.count = min(first+n, maxUltraPings)
	for i := first; i < asked.count; i++ {
		asked.starts[i], end = end, end+room
	}
	lp.out = slices.Grow(lp.out, end-len(lp.out))[:end]
	return asked.requests[first:asked.count]
}

// answerUltraPings fills the rooms, and closes up what short answers leave over.
func (lp *loop) answerUltraPings(l *link) {
	asked := &lp.asked
	if asked.count == 0 {
		return
	}
	asked.starts[asked.count] = len(lp.out)
	out, bytes := lp.out[:asked.starts[0]], 0
	for done := 0; done < asked.count; {
		for _, items := range lp.peers.Pick(l.source, asked.requests[done:asked.count]) {
			request := &asked.requests[done]
			roomEnd, next := asked.starts[done]+ultraPongSize(int(request.Ping.Max)), asked.starts[done+1]
			out = wire.AppendUltraPong(out, request.GUID, items)
			if len(out) == roomEnd {
				out = out[:next]
			} else {
				out = append(out, lp.out[roomEnd:next]...)
			}
			bytes += ultraPongSize(0) + len(items)
			done++
		}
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
