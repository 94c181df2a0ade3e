package size

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/stat/distuv"
)

// group numbers a set of walkers. Groups are independent, so the spread of an
// estimate over the ways to leave one out gives its error: the jackknife.
type group uint8

const (
	maxGroups = 32
	// noGroup is left out to get an estimate from all data.
	noGroup group = maxGroups
)

// sum is a total, and how much of it each group has a part in.
type sum struct {
	all  float64
	part [maxGroups + 1]float64
	used uint32 // a bit for each group that has a part
}

func (s *sum) without(g group) float64 { return s.all - s.part[g] }

// add takes noGroup for a term that stays whichever group is left out.
func (s *sum) add(g group, x float64) {
	s.all += x
	if g != noGroup {
		s.part[g] += x
		s.used |= 1 << g
	}
}

// addPairs adds factor·x_a·y_b for each two different groups a and b.
func (s *sum) addPairs(x, y *sum, factor float64) {
	for used := x.used | y.used; used != 0; used &= used - 1 {
		g := group(bits.TrailingZeros32(used))
		first, second := x.part[g]*y.without(g), y.part[g]*x.without(g)
		s.all += factor * first
		s.part[g] += factor * (first + second)
	}
	s.used |= x.used | y.used
}

// addScaled adds factor·x, part by part.
func (s *sum) addScaled(x *sum, factor float64) {
	for used := x.used; used != 0; used &= used - 1 {
		g := group(bits.TrailingZeros32(used))
		s.part[g] += factor * x.part[g]
	}
	s.all += factor * x.all
	s.used |= x.used
}

func (s *sum) reset() {
	for ; s.used != 0; s.used &= s.used - 1 {
		s.part[bits.TrailingZeros32(s.used)] = 0
	}
	s.all = 0
}

// estimator returns a positive figure from the data of all groups but one.
type estimator func(leftOut group) float64

// replicates holds the logarithm of an estimate from all data, and without each group.
type replicates struct {
	all     float64
	without []float64
}

func replicate(groups int, estimate estimator) replicates {
	r := replicates{math.Log(estimate(noGroup)), make([]float64, groups)}
	for g := range r.without {
		r.without[g] = math.Log(estimate(group(g)))
	}
	return r
}

// value is the estimator that r was made from.
func (r replicates) value(leftOut group) float64 {
	if leftOut == noGroup {
		return math.Exp(r.all)
	}
	return math.Exp(r.without[leftOut])
}

// covariance is (k−1)/k · Σ (x_g − mean x)(y_g − mean y), over the k groups.
func (r replicates) covariance(other replicates) float64 {
	var x, y, xy float64
	for g := range r.without {
		dx, dy := r.without[g]-r.all, other.without[g]-other.all
		x, y, xy = x+dx, y+dy, xy+dx*dy
	}
	k := float64(len(r.without))
	return (xy - x*y/k) * (k - 1) / k
}

// logError is the standard error of the logarithm. It is NaN if an estimate is missing.
func (r replicates) logError() float64 { return math.Sqrt(max(r.covariance(r), 0)) }

// allowance is how far a method may be off beyond chance, downwards and upwards,
// as standard errors of the logarithm.
type allowance struct{ down, up float64 }

func (a allowance) plus(b allowance) allowance {
	return allowance{math.Hypot(a.down, b.down), math.Hypot(a.up, b.up)}
}

func bothWays(logError float64) allowance { return allowance{logError, logError} }

// interval is N·exp(∓t·√(s² + allowance²)), with Student's t for 95%.
func (r replicates) interval(a allowance) (low, high float64) {
	t := distuv.StudentsT{Sigma: 1, Nu: float64(len(r.without) - 1)}.Quantile(0.975)
	a = a.plus(bothWays(r.logError()))
	return math.Exp(r.all - t*a.down), math.Exp(r.all + t*a.up)
}
