package census

import (
	"fmt"
	"time"

	"github.com/dustin/go-humanize"
)

// Explain sets the notes of o, given the coverage of its latest crawl.
func (o *Overview) Explain(latest Coverage) {
	o.Notes = []string{}
	note := func(format string, args ...any) { o.Notes = append(o.Notes, fmt.Sprintf(format, args...)) }
	switch latest {
	case Partial:
		note("The latest crawl did not visit every node, so these counts are of the nodes met so far, not of the network; a sample meets well-connected nodes more often.")
	case Complete:
		note("The latest crawl may have missed nodes, so some that count as joined or left may have been there all along.")
	}
	if o.Unconfirmed > 0 {
		note("The latest crawl did not visit %s of the up nodes, so some of those may have gone.", humanize.Comma(int64(o.Unconfirmed)))
	}
	s := o.Survival
	if s.Interval == 0 {
		return
	}
	if latest == Partial && s.Ended+s.Censored == 0 {
		note("A sample can time a session only if a node that was down comes back, and none has yet.")
	}
	missed := fmt.Sprintf("Sessions shorter than the interval between visits (%v) can be missed", time.Duration(s.Interval*float64(time.Second)).Round(100*time.Millisecond))
	switch {
	case s.Missed >= maxMissed:
		note("%s, and so many are that the median is likely too long; crawl more often.", missed)
	case s.Missed >= 0.005:
		note("%s; the curve and the median allow for an estimated %.0f%% of such sessions, which assumes a Weibull distribution.", missed, 100*s.Missed)
	case s.Ended > 0 && s.Missed == 0:
		note("%s, so the median may be too long.", missed)
	default:
		note("%s.", missed)
	}
}

// Empty returns the overview of a network in which no node has answered.
func Empty(network string) Overview {
	return Overview{Network: network, Counts: NewCounter().Counts(0), Survival: Survival{Curve: []SurvivalPoint{}}, Notes: []string{}}
}
