package kademlia

import (
	"math"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/size"
)

const (
	// New trials start while fewer than backlog requests wait for their turn. That keeps the session's pace busy,
	// whatever it is.
	backlog = 32
	// pilotTrials are enough to tell a small network from a large one.
	pilotTrials = 8
	// maxBlindTrials without an estimate mean that look-ups do not work in this network.
	maxBlindTrials = 128
	// A precision gets this many times the trials that it seems to need, since adding some at the end costs a timeout.
	effortMargin = 1.05
	// spareBudget is the share of a budget that is kept for trials that cost more than expected.
	spareBudget = 0.03

	progressEvery = 200 * time.Millisecond
)

// forecast is what the settled trials of a family say, before their slow nodes have timed out.
type forecast struct {
	trials   int
	final    bool    // all had ended
	cost     float64 // of one trial, in requests
	estimate size.LookupEstimate
	valid    bool // the estimate is
}

// renewForecast does so once 2% more trials have settled, and when all have ended.
func (f *family) renewForecast() {
	settled := len(f.trials) - len(f.unsettled)
	if settled == 0 || float64(settled) <= 1.02*float64(f.forecast.trials) && f.forecast.final == (f.unended == 0) {
		return
	}
	requests := 0
	for _, t := range f.trials {
		requests += t.requests
	}
	f.forecast = forecast{trials: settled, final: f.unended == 0, cost: float64(requests) / float64(settled)}
	f.forecast.estimate, f.forecast.valid = f.estimate(f.trials, f.seen.counts)
}

// trialCost returns the requests that a trial is expected to send. The first trials to settle are the cheapest.
func (f *family) trialCost() float64 {
	if f.forecast.trials < pilotTrials {
		return max(f.forecast.cost, float64(6*f.Space.bucketSize))
	}
	return f.forecast.cost
}

// owed returns the requests that the trials under way are expected to need yet.
func (s *sample) owed() (requests float64) {
	for _, f := range s.families {
		cost := f.trialCost()
		for _, t := range f.unsettled {
			requests += max(cost-float64(t.cost()), cost/4)
		}
	}
	return requests + float64(s.unsent)
}

// wantedTrials returns how many trials the precision takes, as far as is known.
func (f *family) wantedTrials() float64 {
	switch precision := f.Config.Precision; {
	case !f.forecast.valid && precision > 0:
		best := size.LookupEstimate{LogError: 1 / math.Sqrt(float64(f.Space.bucketSize))} // of a trial without dead nodes
		if f.unended == 0 {
			return min(float64(len(f.trials)+pilotTrials), maxBlindTrials)
		}
		return min(best.Effort(precision), maxBlindTrials)
	case !f.forecast.valid:
		return maxBlindTrials
	case precision == 0:
		return math.Inf(1)
	}
	// The precision is that of the sum, so a family may be the less precise the smaller its share is.
	total := 0.0
	for _, other := range f.families {
		total += other.forecast.estimate.Nodes
	}
	effort := f.forecast.estimate.Effort(f.Config.Precision) * f.forecast.estimate.Nodes / total
	if f.unended == 0 && effort <= 1 {
		return 0
	}
	// In a small network the precision may be out of reach, since trials then only meet the same nodes again.
	const mostMeetings = 10
	entries := f.forecast.estimate.Nodes / f.forecast.estimate.Live
	return min(effortMargin*effort*float64(f.forecast.trials), mostMeetings*entries/float64(f.Space.bucketSize))
}

// wantsTrial reports whether the family has use for another trial now. More at once than there are separate groups of
// nodes heard of would only ask the same nodes again.
func (f *family) wantsTrial() bool {
	return f.ready() && float64(len(f.trials)) < f.wantedTrials() &&
		len(f.unsettled) < max(pilotTrials, len(f.heardOf)/f.Space.bucketSize)
}

// startTrials starts what the pace, the precision and the budget allow, in the family that has had the fewest.
func (s *sample) startTrials() {
	for _, f := range s.families {
		f.findStarts()
		f.renewForecast()
	}
	for s.unsent < backlog {
		var next *family
		for _, f := range s.families {
			if f.wantsTrial() && (next == nil || len(f.trials) < len(next.trials)) {
				next = f
			}
		}
		if next == nil || s.Config.Budget > 0 && float64(s.left()) < s.owed()+next.trialCost()+spareBudget*float64(s.plan.Budget) {
			return
		}
		next.startTrial()
	}
}

// fullCrawlVisits returns how many visits a full crawl may make, if one fits the budget and costs little more than the
// precision would. It returns 0 if not, or while that is unknown.
func (s *sample) fullCrawlVisits() int {
	undecided := func(f *family) bool { return !f.exhausted() && (f.forecast.trials < pilotTrials || !f.forecast.valid) }
	if s.tooLarge || slices.ContainsFunc(s.families, undecided) {
		return 0
	}
	entries := 0.0 // a generous guess at the nodes to visit, dead ones too
	for _, f := range s.families {
		if e := f.forecast.estimate; f.exhausted() {
			entries += float64(len(f.heardOf) + wantedStarts)
		} else {
			_, high := e.Interval()
			entries += high / e.Live
		}
	}
	affordable, precision := float64(s.left()/max(s.VisitCost, 1)), s.Config.Precision
	if s.seen.answered > 0 && entries <= affordable && (precision == 0 || entries <= 4/(precision*precision)) {
		const slack = 8 // ends the crawl if the network was not small after all
		return int(min(affordable, slack*entries))
	}
	s.tooLarge = true
	return 0
}

func (s *sample) showProgress() { s.plan.Progress(len(s.seen.nodes)) }
