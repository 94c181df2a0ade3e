package crawl

import (
	"math"
	"math/bits"

	"github.com/horizond/horizond/internal/size"
)

const (
	firstLook = 500
	// minPreciseSample is the fewest contacts after which a precision counts as
	// reached. In fewer, clusters and cut lists often go unnoticed.
	minPreciseSample = 2000
)

func (w *walk) estimate(run runFacts) *size.Result {
	w.admit()
	walks := make([][]size.Step, len(w.walkers))
	for i := range w.walkers {
		walks[i] = w.walkers[i].sample()
	}
	return size.FromWalks(w.lists.survey(run), walks)
}

// lookAtPrecision estimates the size from time to time, and pauses the walk once it seems to have the precision that
// was asked for. Estimates lie further apart as they get dearer, and closer as the goal comes near.
func (c *Crawl) lookAtPrecision() {
	if c.walk == nil || c.cfg.Precision == 0 || c.pausing || !c.walk.active() {
		return
	}
	visits := c.walk.visits()
	if visits < max(c.nextLook, firstLook) {
		return
	}
	precise := c.isPrecise()
	if visits >= minPreciseSample/2 { // a range narrows about as fast as the sample grows
		c.walk.planned = plannedContacts(c.cfg, max(float64(visits)*min(c.tooWide(), 4), minPreciseSample))
	}
	if visits < minPreciseSample {
		c.nextLook = min(2*visits, minPreciseSample)
		return
	}
	c.nextLook, c.pausing = int(float64(visits)*min(max(c.tooWide(), 1.1), 2)), precise
}

// isPrecise makes a new estimate.
func (c *Crawl) isPrecise() bool {
	c.latest = c.walk.estimate(runFacts{})
	return c.tooWide() <= 1
}

// tooWide returns how many times as wide the latest range is as the one that was asked for.
func (c *Crawl) tooWide() float64 {
	if c.latest == nil {
		return math.Inf(1)
	}
	return float64(c.latest.Precision()) / c.cfg.Precision
}

// degrees returns the histogram of [Report.Degrees] for a network of so many
// answering nodes. A walker is at a node in proportion to its peers, so each step
// weighs the inverse of that. It is nil if the walkers followed one-way links.
func (w *walk) degrees(answering int) []int {
	if !w.keepsToTwoWay() {
		return nil
	}
	var weights []float64
	var total float64
	for _, k := range w.walkers {
		for _, step := range k.sample() {
			n := w.graph.nodes[step.End()]
			bucket, weight := bits.Len32(n.peers+n.leaves), 1/float64(len(w.lists.Peers(step.End())))
			for len(weights) <= bucket {
				weights = append(weights, 0)
			}
			weights[bucket] += weight
			total += weight
		}
	}
	counts := make([]int, len(weights))
	for bucket, weight := range weights {
		counts[bucket] = int(math.Round(float64(answering) * weight / total))
	}
	return counts
}
