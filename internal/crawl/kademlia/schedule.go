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
	// dearTrial is the requests that a trial is taken to cost until some have ended: those with 80% dead nodes.
	dearTrial = 20 * enoughAnswers
	// spareBudget is the share of a budget that is kept for trials that cost more than expected.
	spareBudget = 0.03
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
	settled := len(f.trials) - f.unsettled
	if settled == 0 || float64(settled) <= 1.02*float64(f.forecast.trials) && f.forecast.final == (len(f.unended) == 0) {
		return
	}
	f.forecast = forecast{trials: settled, final: len(f.unended) == 0}
	f.forecast.estimate, f.forecast.valid = f.estimate(f.trials, f.seen.counts)
	// The first trials to settle are the cheapest, so the cost is that of the oldest.
	oldest, requests := 0, 0
	for ; oldest < len(f.trials) && f.trials[oldest].settled; oldest++ {
		requests += f.trials[oldest].requests
	}
	f.forecast.cost = (float64(requests) + dearTrial) / float64(oldest+1)
}

// owed returns the requests that the trials under way are expected to need yet.
func (s *sample) owed() (requests float64) {
	for _, f := range s.families {
		for _, t := range f.unended {
			if cost := f.forecast.cost; !t.settled {
				requests += max(cost-float64(t.cost()), cost/4)
			} else {
				requests++ // a slow node may answer after all
			}
		}
	}
	return requests + float64(s.unsent)
}

// spare returns how many requests the budget has beyond those that are owed.
func (s *sample) spare() float64 {
	if s.Config.Budget == 0 {
		return math.Inf(1)
	}
	return float64(s.left()) - s.owed()
}

// fitBudget discards the latest trials if the others have become so dear that the budget could cut them off.
func (s *sample) fitBudget() {
	for _, f := range s.families {
		for s.Config.Budget > 0 && len(f.unended) > 1 && f.unsettled > 0 && float64(s.left()) < (s.owed()-float64(s.unsent))/2 {
			f.discardFrom(f.unended[len(f.unended)-1])
		}
	}
}

// wantedTrials returns how many trials the precision takes, as far as is known.
func (f *family) wantedTrials() float64 {
	switch precision := f.Config.Precision; {
	case !f.forecast.valid && precision > 0:
		best := size.LookupEstimate{LogError: 1 / math.Sqrt(float64(f.Space.bucketSize))} // of a trial without dead nodes
		if len(f.unended) == 0 {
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
	needed := effort * float64(f.forecast.trials)
	f.hadEnough = float64(len(f.trials)) >= effortMargin*needed || f.hadEnough && float64(len(f.trials)) >= needed
	if f.hadEnough || len(f.unended) == 0 && effort <= 1 {
		return 0
	}
	// In a small network the precision may be out of reach, since trials then only meet the same nodes again.
	const mostMeetings = 10
	entries := f.forecast.estimate.Nodes / f.forecast.estimate.Live
	return min(effortMargin*needed, mostMeetings*entries/float64(f.Space.bucketSize))
}

// wantsTrial reports whether the family has use for another trial now. More at once than there are separate groups of
// nodes heard of would only ask the same nodes again.
func (f *family) wantsTrial() bool {
	return f.ready() && float64(len(f.trials)) < f.wantedTrials() &&
		f.unsettled < max(pilotTrials, len(f.heardOf)/f.Space.bucketSize)
}

// startTrials starts what the pace, the precision and the budget allow, in the family that has had the fewest.
func (s *sample) startTrials() {
	for _, f := range s.families {
		f.findStarts()
		f.renewForecast()
	}
	s.fitBudget()
	for s.unsent < backlog {
		var next *family
		for _, f := range s.families {
			if f.wantsTrial() && (next == nil || len(f.trials) < len(next.trials)) {
				next = f
			}
		}
		if next == nil || s.spare() < next.forecast.cost+2*float64(next.inDoubt)+spareBudget*float64(s.Config.Budget) {
			return
		}
		next.startTrial()
	}
}

// undecided reports whether the family has no idea yet of its size, or none that can be trusted now.
func (f *family) undecided() bool {
	return !f.exhausted() && (f.forecast.trials < pilotTrials || !f.forecast.valid || f.path.isDown())
}

// fullCrawlVisits returns how many visits a full crawl may make, if one fits the budget and costs little more than the
// precision would. It returns 0 if not, or while that is unknown.
func (s *sample) fullCrawlVisits() int {
	if s.tooLarge || slices.ContainsFunc(s.families, (*family).undecided) {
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

func (s *sample) showProgress() {
	waiting := slices.ContainsFunc(s.families, func(f *family) bool { return f.toldOfOutage })
	s.plan.Progress(len(s.seen.nodes), s.timeLeft(), waiting)
}

// timeLeft is the time that the requests to come take at the pace so far, and the timeout that the last one may need.
// It is 0 while that is unknown.
func (s *sample) timeLeft() time.Duration {
	if slices.ContainsFunc(s.families, (*family).undecided) {
		return 0
	}
	requests := s.owed()
	for _, f := range s.families {
		if f.ready() {
			requests += max(f.wantedTrials()-float64(len(f.trials)), 0) * f.forecast.cost
		}
	}
	perRequest := float64(s.lastSent.Sub(s.start)) / float64(s.sent.Load())
	return time.Duration(min(requests, float64(s.left()))*perRequest) + max(s.Config.Timeout-time.Since(s.lastSent), 0)
}
