package size

import (
	"math"
	"slices"
)

const (
	// strayStays is the shortest stretch of a walk that can count as having strayed.
	strayStays = 16
	// A stretch has strayed if other groups saw its names under a third as much as
	// is usual, and it lies this many standard deviations below the usual.
	strayDeviations = 4.5
	// minStrays is the share of the stretches that must have strayed. Any large
	// sample finds a few small pockets.
	minStrays = 0.002
)

// strayed reports whether a walker got into a part of the network that few
// others saw. That is how clusters show when few edges join them: most walkers
// stay in the first, and agree with each other.
func (s *sample) strayed(c coverage) bool {
	return s.hasLowStretch(c.atAll, func(share float64) float64 { return share }) || s.hasLowStretch(c.often, math.Expm1)
}

// hasLowStretch takes a value for each stay. amount undoes the scale of a mean.
func (s *sample) hasLowStretch(values []float64, amount func(mean float64) float64) bool {
	means := slices.Concat(s.stretches(values, strayStays)...)
	if len(means) == 0 {
		return false
	}
	slices.Sort(means)
	quantile := func(p float64) float64 { return means[int(p*float64(len(means)))] }
	low, usual := quantile(minStrays), quantile(0.5)
	deviation := max(quantile(0.84)-usual, usual-quantile(0.16))
	return amount(low) < amount(usual)/3 && low < usual-strayDeviations*deviation
}
