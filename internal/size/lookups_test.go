package size

import (
	"math"
	"math/rand/v2"
	"testing"
)

// drawLookups searches a network of entries, of which live answer, and each is found with chance found.
func drawLookups(random *rand.Rand, count int, entries, live, found float64) []Lookup {
	lookups := make([]Lookup, count)
	for i := range lookups {
		l := Lookup{Entries: 8}
		for range l.Entries {
			l.Span += random.ExpFloat64() / entries
			alive := random.Float64() < live
			first, second := alive && random.Float64() < found, alive && i%4 == 0 && random.Float64() < found
			if first {
				l.Answered++
			}
			if second {
				l.Repeated++
			}
			if first && second {
				l.Shared++
			}
		}
		lookups[i] = l
	}
	return lookups
}

func TestLookupsAreUnbiasedAndTheirIntervalCovers(t *testing.T) {
	const runs, truth = 1000, 600_000
	random := rand.New(rand.NewPCG(1, 2))
	sum, covered := 0.0, 0
	for range runs {
		lost := Lookup{Span: 0.5, Entries: 8, Answered: 8}
		e, _ := FromLookups(append(drawLookups(random, 80, 1e6, 0.6, 0.85), lost))
		sum += e.Nodes
		if low, high := e.Interval(); low <= truth && truth <= high {
			covered++
		}
	}
	if bias := sum/runs/truth - 1; math.Abs(bias) > 0.01 || covered < 930 || covered > 985 {
		t.Errorf("bias %.3f; %d of %d intervals cover", bias, covered, runs)
	}
}

func TestTooFewLookupsGiveNoEstimate(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, lookups := range [][]Lookup{nil, drawLookups(random, minLookups-1, 1e6, 1, 1), drawLookups(random, 50, 1e6, 0, 1)} {
		if e, ok := FromLookups(lookups); ok {
			t.Errorf("got %+v from %d", e, len(lookups))
		}
	}
}
