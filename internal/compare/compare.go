// Package compare tells whether one build is faster than another, on a machine
// whose own speed varies from second to second.
package compare

import (
	"math"
	"slices"
)

// Confidence is the least probability with which the interval of a [Ratio] holds the true median.
const Confidence = 0.99

// Alternate measures each contender once in each round, and returns their figures by
// round. Each round starts with the next contender, so that neither a slow minute nor
// a place in the order favours one. With an error, it returns the complete rounds.
func Alternate[C comparable](contenders []C, rounds int, measure func(c C, round int) (float64, error)) (map[C][]float64, error) {
	figures := map[C][]float64{}
	for round := range rounds {
		latest := map[C]float64{}
		for turn := range contenders {
			c := contenders[(round+turn)%len(contenders)]
			figure, err := measure(c, round)
			if err != nil {
				return figures, err
			}
			latest[c] = figure
		}
		for c, figure := range latest {
			figures[c] = append(figures[c], figure)
		}
	}
	return figures, nil
}

// Verdict is what the interval of a [Ratio] says.
type Verdict string

// The verdicts.
const (
	Faster  Verdict = "faster"
	Slower  Verdict = "slower"
	Unclear Verdict = "no clear difference"
)

// Ratio is one build's rate over another's.
type Ratio struct {
	Median float64 `json:"median"`
	// Low and High are both 0 if there were too few rounds for an interval, which takes 8.
	Low     float64 `json:"low,omitempty"`
	High    float64 `json:"high,omitempty"`
	Verdict Verdict `json:"verdict"`
}

// Rates compares the rates of two builds, which are paired by round. The interval is
// that of the sign test, so it assumes no distribution, and a disturbed round cannot move it far.
func Rates(ours, theirs []float64) Ratio {
	ratios := Quotients(ours, theirs)
	slices.Sort(ratios)
	r := Ratio{Median: Median(ratios), Verdict: Unclear}
	if rank := boundRank(len(ratios)); rank > 0 {
		r.Low, r.High = ratios[rank-1], ratios[len(ratios)-rank]
		switch {
		case r.Low > 1:
			r.Verdict = Faster
		case r.High < 1:
			r.Verdict = Slower
		}
	}
	return r
}

// boundRank returns the largest k for which the k-th least and the k-th greatest of n
// values enclose their true median with [Confidence], or 0. The number of values
// below that median is binomial, with a chance of one half.
func boundRank(n int) (k int) {
	logFactorial := func(i int) float64 { v, _ := math.Lgamma(float64(i + 1)); return v }
	for tail := 0.0; ; k++ {
		tail += math.Exp(logFactorial(n) - logFactorial(k) - logFactorial(n-k) - float64(n)*math.Ln2)
		if 2*tail > 1-Confidence {
			return k
		}
	}
}

// Quotients divides each of over by its like in under, which must be no longer.
func Quotients(over, under []float64) []float64 {
	quotients := make([]float64, len(under))
	for i := range under {
		quotients[i] = over[i] / under[i]
	}
	return quotients
}

// Median returns 0 for no values.
func Median(values []float64) float64 {
	n := len(values)
	if n == 0 {
		return 0
	}
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(n-1)/2] + sorted[n/2]) / 2
}
