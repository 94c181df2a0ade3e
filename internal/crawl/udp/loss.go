package udp

import (
	"math"
	"sync/atomic"
)

// LossMeter measures how many requests get lost, from those sent to nodes that are known to be alive. Silence alone
// cannot tell a dead node from a bad path. The zero value is ready, and safe for concurrent use.
type LossMeter struct{ sent, lost atomic.Int64 }

// Note adds requests to a live node, and those among them that got no answer.
func (m *LossMeter) Note(sent, lost int) {
	m.sent.Add(int64(sent))
	m.lost.Add(int64(lost))
}

// Tries returns after how many unanswered requests a node may be called dead, if at most the share risk of the live
// nodes may lose them all. It is 1 until a loss has been seen, so callers set a least number of their own.
func (m *LossMeter) Tries(risk float64) int {
	const mostLoss = 0.99
	lost := m.lost.Load()
	if lost == 0 {
		return 1
	}
	return int(math.Ceil(math.Log(risk) / math.Log(min(float64(lost)/float64(m.sent.Load()), mostLoss))))
}
