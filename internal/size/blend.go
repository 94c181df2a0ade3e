package size

import (
	"math"
	"slices"
)

// blend returns A^w·B^(1−w), with the w from 0 to 1 that gives the least variance:
//
//	w = (V_B − C) / (V_A + V_B − 2C)
//
// V and C are the variances and the covariance of ln A and ln B. As w is itself
// an estimate, it is found anew for each group that is left out.
func blend(groups int, first, second estimator) estimator {
	a, b := replicate(groups, first), replicate(groups, second)
	if math.IsNaN(weightOfFirst(a, b)) {
		return first
	}
	return func(g group) float64 {
		w := weightOfFirst(a.drop(g), b.drop(g))
		return math.Pow(a.value(g), w) * math.Pow(b.value(g), 1-w)
	}
}

func weightOfFirst(a, b replicates) float64 {
	va, vb, c := a.covariance(a), b.covariance(b), a.covariance(b)
	return min(max((vb-c)/(va+vb-2*c), 0), 1)
}

func (r replicates) drop(g group) replicates {
	if g != noGroup {
		r.without = slices.Concat(r.without[:g], r.without[g+1:])
	}
	return r
}
