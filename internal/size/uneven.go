package size

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

const (
	// unevenStays is the length of the stretches that are compared.
	unevenStays = 12
	// minUnevenness is keeps a large sample from reporting what hardly bends the size.
	minUnevenness = 0.005
	// minUnevenErrors is passed by chance in one sample of a thousand.
	minUnevenErrors = 3.1
)

// uneven reports whether some parts of the network were sampled more densely than
// others. If walkers mix, the coverage x of one stretch of a walk says nothing of
// that of a later one, x′. If they do not, the two rise and fall together:
//
//	unevenness = cov(x, x′) ÷ mean(x)²
//
// Without clusters, cov(x, x′) has the standard error var(x)·√(⅔·length ÷ pairs),
// since stretches overlap. Unlike the jackknife's, that does not grow when only a
// few walkers have left the first cluster.
func (s *sample) uneven(c coverage) bool {
	const lag = unevenStays + nearStays
	walks := s.stretches(c.atAll, unevenStays)
	mean, variance := stat.MeanVariance(slices.Concat(walks...), nil)
	var products, pairs float64
	for _, x := range walks {
		for i := lag; i < len(x); i++ {
			products, pairs = products+(x[i]-mean)*(x[i-lag]-mean), pairs+1
		}
	}
	covariance := products / pairs // NaN, and so below any limit, without pairs
	standardError := variance * math.Sqrt(2.0/3*unevenStays/pairs)
	return covariance > minUnevenness*mean*mean && covariance > minUnevenErrors*standardError
}
