package crawl

import (
	"math"
)

// Below these a sample says too little for an estimate.
const (
	minMeetings = 20
	minSamples  = 4   // walkers that got past their burn-in
	maxLogError = 0.5 // a standard error that makes the interval a factor of seven wide
)

// sample is what one walker saw, or the sum over several.
//
// Let d be the length of a node's list, and D the sum of d over all N nodes. A
// step ends at a node with chance d/D, and takes an edge with chance 1/D. Two
// steps of different walkers meet, by ending at the two ends of an edge, with
// chance d·d′/D². So for any weight g of the edges, with the sum G, on average:
//
//	nodes    = Σ 1/d      over n steps       = n·N/D
//	edges    = Σ g        over n′ steps      = n′·G/D
//	meetings = Σ g/(d·d′) over their pairs   = n·n′·G/D²
//
// and N is nodes × edges ÷ meetings.
type sample struct {
	nodes, edges, meetings float64
	own                    float64 // nodes × edges within each walker, for which there are no meetings
	moves, silent          float64
}

func (s sample) plus(t sample, times float64) sample {
	return sample{
		s.nodes + times*t.nodes, s.edges + times*t.edges, s.meetings + times*t.meetings,
		s.own + times*t.own, s.moves + times*t.moves, s.silent + times*t.silent,
	}
}

// logSize takes the live nodes that name no peer to be linked like the others.
func (s sample) logSize() float64 {
	return math.Log((s.nodes*s.edges - s.own) / s.meetings * (1 + s.silent/s.moves))
}

func total(samples []sample) (all sample) {
	for _, s := range samples {
		all = all.plus(s, 1)
	}
	all.meetings /= 2 // each is in the samples of two walkers
	return all
}

// estimate returns nil if the sample is too small. Its interval comes from leaving
// out one walker at a time (the jackknife), as the walkers are independent.
func (w *walk) estimate(seen int) *Estimate {
	// Small nodes seldom meet, and walkers seldom take an edge between two hubs.
	// So the steadiest weight grows with d·d′ and then levels off, near where
	// meetings become as common as moves. A first guess finds that knee.
	samples, met := w.samples(func(dd float64) float64 { return dd })
	if len(samples) < minSamples || met < minMeetings {
		return nil
	}
	guess := total(samples)
	knee := 4 * guess.edges / guess.meetings
	samples, _ = w.samples(func(dd float64) float64 { return dd / (dd + knee) })
	all := total(samples)

	var sum, squares float64
	for _, s := range samples {
		shift := all.plus(s, -1).logSize() - all.logSize()
		sum, squares = sum+shift, squares+shift*shift
	}
	k := float64(len(samples))
	logError := math.Sqrt(max(squares-sum*sum/k, 0) * (k - 1) / k)
	if !(logError <= maxLogError) { // also if it is not a number
		return nil
	}
	size := func(errors float64) int {
		return max(seen, int(math.Round(math.Exp(all.logSize()+errors*logError))))
	}
	t := studentT95(k - 1)
	return &Estimate{Nodes: size(0), Low: size(-t), High: size(t)}
}

// studentT95 is within 1% of the two-sided 95% quantile, from 3 degrees of freedom on.
func studentT95(df float64) float64 { return 1.96 + 2.37/df + 2.82/(df*df) + 3/(df*df*df) }

// stay counts one walker's steps that ended at one node.
type stay struct {
	sample int
	steps  float64
}

// samples weighs each edge by g(d·d′). It also counts the edges that had a meeting.
func (w *walk) samples(g func(dd float64) float64) (samples []sample, met int) {
	degree := func(n id) float64 { return float64(len(w.graph.peers(n))) }
	stays := map[id][]stay{}
	for _, k := range w.walkers {
		var s sample
		steps := map[id]float64{}
		for _, step := range k.steps {
			s.nodes += 1 / degree(step.at)
			steps[step.at]++
			if step.from != step.at {
				s.moves++
				s.edges += g(degree(step.from) * degree(step.at))
			} else if step.silent {
				s.silent++
			}
		}
		if s.own = s.nodes * s.edges; s.moves == 0 {
			continue
		}
		for n, count := range steps {
			stays[n] = append(stays[n], stay{len(samples), count})
		}
		samples = append(samples, s)
	}
	for n, here := range stays {
		for _, peer := range w.graph.peers(n) {
			if dd := degree(n) * degree(peer); dd > 0 && meet(samples, here, stays[peer], g(dd)/dd) {
				met++
			}
		}
	}
	return samples, met / 2 // an edge is listed at both ends
}

// meet credits the walkers at the two ends of an edge, and reports whether two
// different ones were there.
func meet(samples []sample, here, there []stay, weight float64) (met bool) {
	for _, a := range here {
		for _, b := range there {
			if a.sample != b.sample {
				samples[a.sample].meetings += a.steps * b.steps * weight
				samples[b.sample].meetings += a.steps * b.steps * weight
				met = true
			}
		}
	}
	return met
}
