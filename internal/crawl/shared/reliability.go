package shared

import "github.com/horizond/horizond/internal/node"

const (
	// sampleSize is how many of a worker's failures others try again in any case.
	sampleSize = 64
	// A worker is suspect if others reach one in this many of its failures.
	suspectOneIn = 16
	// controlSize is how many nodes that answered others a doubted worker visits.
	controlSize = 8
)

// reliability is the evidence on whether a worker's failures are the nodes' fault.
type reliability struct {
	// failures are those that this worker tried last. They are not counted yet.
	failures  []*task
	unsampled bool

	visits visitCounts
	// lastReached holds the latest nodes that answered it, at most controlSize.
	lastReached []node.Node
	// rechecked counts its failures that another has tried, and overturned those
	// that then answered.
	rechecked, overturned int64
	controls              controlCounts
}

// visitCounts counts visits of addresses that no other worker had tried.
type visitCounts struct{ made, answered int64 }

func (c *visitCounts) add(answered bool) {
	c.made++
	if answered {
		c.answered++
	}
}

type controlCounts struct{ given, answered int }

func (r *reliability) recordControl(answered bool) {
	if answered {
		r.controls.answered++
	}
}

func (r *reliability) isSuspect() bool {
	return r.overturned > 0 && r.overturned*suspectOneIn >= r.rechecked
}

// isTrusted reports whether the failures of w can be counted as they are.
func (s *jobState) isTrusted(w *workerState) bool {
	switch {
	case w.isSuspect():
		return false
	case w.controls.answered > 0 && 2*w.controls.answered >= w.controls.given:
		return true
	case len(w.lastReached) == 0:
		return false
	}
	others := visitCounts{s.visits.made - w.visits.made, s.visits.answered - w.visits.answered}
	return w.rechecked >= sampleSize || !isFarWorse(w.visits, others)
}

// isFarWorse reports whether a's share of answers is under half of b's, and four
// standard errors below it. It has no sum of products, which processors round
// differently.
func isFarWorse(a, b visitCounts) bool {
	made, answered := a.made+b.made, a.answered+b.answered
	own, other := a.answered*b.made, b.answered*a.made
	gap := float64(other - own)
	return 2*own < other && gap*gap*float64(made) > 4*4*float64(answered*(made-answered))*float64(a.made*b.made)
}
