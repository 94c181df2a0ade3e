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
	_, err := wire.ParseUltraPing(b.body(0))
	for i := range lp.allowRequests(l, b, err, l.mayUltra) {
		request := lp.nextUltraPing(l, b.body(i)[0])
		request.GUID = b.guid(i)
		request.Ping, _ = wire.ParseUltraPing(b.body(i))
	}
}

// nextUltraPing returns a request to fill in, whose answer comes next among the replies.
func (lp *loop) nextUltraPing(l *link, maxItems uint8) *pool.Request {
	asked := &lp.asked
	if asked.count == maxUltraPings {
		lp.answerUltraPings(l)
	}
	start, room := len(lp.out), ultraPongSize(int(maxItems))
	lp.out = slices.Grow(lp.out, room)[:start+room]
	asked.starts[asked.count] = start
	asked.count++
	return &asked.requests[asked.count-1]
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
