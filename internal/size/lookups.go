package size

import (
	"math"
	"slices"
)

// Lookup is a search for the nodes nearest to a random point, in a network whose
// nodes have uniform IDs.
type Lookup struct {
	// Span is the share of the ID space that lies no farther from the point than
	// the last of a fixed number of nearest entries, silent ones included.
	// Measuring to answering nodes would read low, as dead entries crowd them out.
	Span float64
	// Entries is that fixed number, and Answered how many of them answered.
	Entries, Answered int
	// Repeated counts the nodes within Span that answered a second search from
	// other starting nodes, if there was one. Shared counts those that both found.
	Repeated, Shared int
}

// LookupEstimate is a number of answering nodes.
type LookupEstimate struct {
	Nodes float64
	// LogError is the standard error of ln Nodes.
	LogError float64
	// Found is the share of a span's answering nodes that one search finds.
	Found float64
	// Live is the share of entries that answered.
	Live float64
}

const (
	minLookups = 5
	// A search whose span is over lostSpan medians never came near its point.
	lostSpan = 5
	z95      = 1.96
)

// FromLookups estimates a network's size, if there are searches enough.
//
// With sums over the searches of Span (D), Entries (K), Answered (A), Repeated
// (B) and Shared (M):
//
//	N = (A/D) (1 − 1/K) / p, where p = M/B
//	var ln N = 1/A + (1 − p)/M + c/N
//
// D is Gamma(K) over the density of entries, so (K − 1)/D is unbiased for that
// density, and A/K is the share that answers. p corrects for nodes that a search
// misses (Wang and Kangasharju, 2013). The scatter between searches replaces 1/A
// where it is larger. c/N is what the one draw of N IDs adds, however often it is searched.
func FromLookups(lookups []Lookup) (estimate LookupEstimate, ok bool) {
	const c = 0.1
	lookups = withoutLost(lookups)
	var sum Lookup
	for _, l := range lookups {
		sum = Lookup{sum.Span + l.Span, sum.Entries + l.Entries, sum.Answered + l.Answered, sum.Repeated + l.Repeated, sum.Shared + l.Shared}
	}
	if len(lookups) < minLookups || sum.Shared == 0 || sum.Span == 0 {
		return estimate, false
	}
	answered, shared, repeated := float64(sum.Answered), float64(sum.Shared), float64(sum.Repeated)
	density, scatter := answered/sum.Span, 0.0
	for _, l := range lookups {
		residual := (float64(l.Answered) - density*l.Span) / answered
		scatter += residual * residual
	}
	estimate.Found, estimate.Live = shared/repeated, answered/float64(sum.Entries)
	estimate.Nodes = density * (1 - 1/float64(sum.Entries)) / estimate.Found
	missed := (repeated - shared + 0.5) / repeated // seeing no miss does not prove that there is none
	estimate.LogError = math.Sqrt(max(1/answered, scatter) + missed/shared + c/estimate.Nodes)
	return estimate, true
}

func withoutLost(lookups []Lookup) []Lookup {
	if len(lookups) == 0 {
		return nil
	}
	spans := make([]float64, len(lookups))
	for i, l := range lookups {
		spans[i] = l.Span
	}
	slices.Sort(spans)
	longest := lostSpan * spans[len(spans)/2]
	return slices.DeleteFunc(slices.Clone(lookups), func(l Lookup) bool { return l.Span > longest })
}

// Interval returns the 95% interval.
func (e LookupEstimate) Interval() (low, high float64) {
	factor := math.Exp(z95 * e.LogError)
	return e.Nodes / factor, e.Nodes * factor
}

// Effort returns how many times as many searches would bring both ends of the
// interval within precision of the estimate. Up to 1, they are.
func (e LookupEstimate) Effort(precision float64) float64 {
	ratio := z95 * e.LogError / math.Log1p(precision)
	return ratio * ratio
}
