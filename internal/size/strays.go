package size

import (
	"math"
	"slices"
)

const (
	// strayStays is the shortest stretch of a walk that can count as having strayed.
	strayStays = 16
	// A stretch has strayed if it shares under a third of the usual part of its
	// names, and lies this many standard deviations below that.
	strayDeviations = 4.5
	// minStrays is the share of the stretches that must have strayed. Any large
	// sample finds a few small pockets.
	minStrays = 0.002
)

// strayed reports whether a walker got into a part of the network that hardly
// any other saw. That is how clusters show when few edges join them: most
// walkers stay in the first, and agree with each other.
func (s *sample) strayed() bool {
	var stretches []float64 // for each, the mean share of a list that other groups saw too
	for _, w := range s.walks {
		sums := make([]float64, len(w.stays)+1)
		for i, stay := range w.stays {
			sums[i+1] = sums[i] + s.seenByOthers(stay)
			if i+1 >= strayStays {
				stretches = append(stretches, (sums[i+1]-sums[i+1-strayStays])/strayStays)
			}
		}
	}
	if len(stretches) == 0 {
		return false
	}
	slices.Sort(stretches)
	quantile := func(p float64) float64 { return stretches[int(p*float64(len(stretches)))] }
	usual := quantile(0.5)
	deviation := math.Max(quantile(0.84)-usual, usual-quantile(0.16))
	return quantile(minStrays) < min(usual/3, usual-strayDeviations*deviation)
}

func (s *sample) seenByOthers(at stay) float64 {
	var seen float64
	for _, peer := range s.Peers(at.node) {
		listers := s.listers.of(peer) // in the order of their groups
		if s.stays[listers[0]].group != s.stays[listers[len(listers)-1]].group {
			seen++
		}
	}
	return seen / at.degree
}
