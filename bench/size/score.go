package main

import (
	"fmt"
	"math"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/size"
)

// score sums up the runs on one network. A lower bound counts with its own error,
// and covers if the truth is not below it.
type score struct {
	truths, errors, biases, halfWidths, contacts []float64
	seconds, controls                            []float64
	pathWarned                                   int // of an outage, an overload or seeds alone
	covers, warned, missedUnwarned, within10     int
}

func (s *score) add(report crawl.Report, truth int) {
	got := report.Size
	s.seconds = append(s.seconds, report.Seconds)
	if got.Warns(size.Outage) || got.Warns(size.Overloaded) || got.Warns(size.SeedsOnly) {
		s.pathWarned++
	}
	bias := float64(got.Nodes)/float64(truth) - 1
	covers, halfWidth := got.Low <= truth, math.Inf(1)
	if got.High != nil {
		covers, halfWidth = covers && truth <= *got.High, float64(*got.High-got.Low)/2/float64(truth)
	}
	s.truths, s.contacts = append(s.truths, float64(truth)), append(s.contacts, float64(got.Contacts))
	s.errors, s.biases, s.halfWidths = append(s.errors, math.Abs(bias)), append(s.biases, bias), append(s.halfWidths, halfWidth)
	if covers {
		s.covers++
	}
	if len(got.Warnings) > 0 {
		s.warned++
	} else if !covers {
		s.missedUnwarned++
	}
	if math.Abs(bias) <= 0.1 {
		s.within10++
	}
}

// String gives medians, and numbers of runs.
func (s score) String() string {
	median := func(values []float64) float64 { return rig.SpreadOf(values).Median }
	return fmt.Sprintf("%.0f | %.1f%% | %+.1f%% | %.1f%% | %d | %d | %d | %d | %.0f",
		median(s.truths), 100*median(s.errors), 100*median(s.biases), 100*median(s.halfWidths),
		s.covers, s.warned, s.missedUnwarned, s.within10, median(s.contacts))
}
