package g2

import (
	"math"
	"sync"
)

// missChance is how seldom a live node may pass for dead because datagrams were lost.
const missChance = 1e-6

// lossMeter learns from the nodes that answer how often a try is lost. Silence
// alone cannot tell a dead node from a bad path.
type lossMeter struct {
	mu          sync.Mutex
	tries, lost int
}

// note takes the try on which a node was first heard, or 0 if it never was.
func (m *lossMeter) note(heardAt int) {
	if heardAt == 0 {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.tries += heardAt
	m.lost += heardAt - 1
}

// triesNeeded returns after how many unanswered tries a node may be called dead.
func (m *lossMeter) triesNeeded() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.lost == 0 {
		return 1
	}
	return int(math.Ceil(math.Log(missChance) / math.Log(float64(m.lost)/float64(m.tries))))
}
