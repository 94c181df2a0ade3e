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
//
// In a sparse sample it shows in whether other groups saw a name at all. In a
// dense one they saw every name, and it shows in how often.
func (s *sample) strayed() bool {
	// For each stay, sums over its list: of whether others saw a name, and of ln(1 + how often).
	sums := make([]struct{ atAll, often float32 }, len(s.stays))
	var logs [128]float32
	for count := range logs {
		logs[count] = float32(math.Log1p(float64(count)))
	}
	for n := range Node(s.Len()) {
		listers := s.listers.of(n) // in the order of their groups
		for rest := listers; len(rest) > 0; {
			own := 1
			for own < len(rest) && s.groupOf[rest[own]] == s.groupOf[rest[0]] {
				own++
			}
			if own == len(listers) {
				break
			}
			others := len(listers) - own
			logCount := logs[min(others, len(logs)-1)]
			if others >= len(logs) {
				logCount = float32(math.Log1p(float64(others)))
			}
			for _, i := range rest[:own] {
				sums[i].atAll++
				sums[i].often += logCount
			}
			rest = rest[own:]
		}
	}
	atAll, often := make([]float64, len(s.stays)), make([]float64, len(s.stays))
	for i, stay := range s.stays {
		atAll[i], often[i] = float64(sums[i].atAll)/stay.degree, float64(sums[i].often)/stay.degree
	}
	return s.hasLowStretch(atAll, func(share float64) float64 { return share }) || s.hasLowStretch(often, math.Expm1)
}

// hasLowStretch takes a value for each stay. amount undoes the scale of a mean.
func (s *sample) hasLowStretch(values []float64, amount func(mean float64) float64) bool {
	var means []float64
	for _, w := range s.walks {
		total := 0.0
		for i := range w.stays {
			total += values[i]
			if i+1 >= strayStays {
				means = append(means, total/strayStays)
				total -= values[i+1-strayStays]
			}
		}
		values = values[len(w.stays):]
	}
	if len(means) == 0 {
		return false
	}
	slices.Sort(means)
	quantile := func(p float64) float64 { return means[int(p*float64(len(means)))] }
	low, usual := quantile(minStrays), quantile(0.5)
	deviation := max(quantile(0.84)-usual, usual-quantile(0.16))
	return amount(low) < amount(usual)/3 && low < usual-strayDeviations*deviation
}
