package census

import "math"

const (
	// minEndsToFit is how many sessions must have ended early for a fit to mean anything.
	minEndsToFit = 50
	// fittedIntervals keeps the fit to the short end of the curve, which it is to extend.
	fittedIntervals = 64
	// maxMissed bounds how much of the curve may come from the fit.
	maxMissed = 0.4
)

// missedShare estimates how many sessions began and ended between two visits.
// No visit shows them, yet without them a median of ten intervals can come out
// as fifteen. It fits a Weibull distribution to the sessions that were seen, by
// maximum likelihood, and returns 0 if they are too few.
func missedShare(table []lifeRow) float64 {
	rows, ended := everyInterval(table), 0
	for _, row := range rows {
		ended += row.ended
	}
	if ended < minEndsToFit || len(rows) < 3 {
		return 0
	}
	return min(1-fit(rows).answers(1), maxMissed)
}

// mostMissed bounds the share of missed sessions, given its estimate. Where short sessions
// are commonest, about as many are missed as answer a single visit, bridged ones included.
func mostMissed(table []lifeRow, estimate, bridged float64) float64 {
	if len(table) == 0 || table[0].intervals > 0 {
		return estimate
	}
	single := atMost(table[0].ended) / (1 - bridged)
	return max(estimate, single/(float64(table[0].atRisk)+single))
}

// atMost returns the largest mean that is likely to give a count of n.
func atMost(n int) float64 { return float64(n) + 2*math.Sqrt(float64(n)) }

// everyInterval returns the start of table, with the rows in which nothing happened.
func everyInterval(table []lifeRow) (rows []lifeRow) {
	for _, row := range table {
		for len(rows) < min(row.intervals, fittedIntervals) {
			rows = append(rows, lifeRow{intervals: len(rows), atRisk: row.atRisk})
		}
		if len(rows) == fittedIntervals {
			break
		}
		rows = append(rows, row)
	}
	return rows
}

// weibull is a distribution of session lengths in intervals, by the logarithms
// of its shape and its median.
type weibull struct{ logShape, logMedian float64 }

// fit searches a grid, and then ever finer ones around the best point.
func fit(rows []lifeRow) weibull {
	const refinements = 8
	best, bestLikelihood := weibull{0, 2}, math.Inf(-1)
	reach, shapeStep, medianStep := 6, 0.25, 1.0
	for range refinements {
		centre := best
		for i := -reach; i <= reach; i++ {
			for j := -reach; j <= reach; j++ {
				w := weibull{centre.logShape + float64(i)*shapeStep, centre.logMedian + float64(j)*medianStep}
				if likelihood := w.logLikelihood(rows); likelihood > bestLikelihood { // false for NaN
					best, bestLikelihood = w, likelihood
				}
			}
		}
		reach, shapeStep, medianStep = 3, shapeStep/2, medianStep/2
	}
	return best
}

func (w weibull) logLikelihood(rows []lifeRow) (sum float64) {
	const tiny = 1e-12
	reached := w.answers(1)
	for _, row := range rows {
		next := w.answers(row.intervals + 2)
		stays := min(max(next/reached, tiny), 1-tiny)
		sum += float64(row.atRisk-row.ended)*math.Log(stays) + float64(row.ended)*math.Log1p(-stays)
		reached = next
	}
	return sum
}

// answers returns the share of all sessions that answer n visits or more: the
// mean of the survival function from n-1 to n, by the midpoint rule.
func (w weibull) answers(n int) (share float64) {
	points, shape := 1+32/(n*n), math.Exp(w.logShape) // the function is steep only near 0
	for i := range points {
		at := float64(n-1) + (float64(i)+0.5)/float64(points)
		share += math.Exp2(-math.Exp(shape * (math.Log(at) - w.logMedian)))
	}
	return share / float64(points)
}
