package size

import (
	"math"
	oldrand "math/rand"
	"math/rand/v2"
	"testing"
	"testing/quick"
)

func TestPrecisionReadsSharesAndPercentages(t *testing.T) {
	for text, want := range map[string]string{"10%": "10%", "0.05": "5%", "±2.5 %": "2.5%", "off": "off"} {
		var p Precision
		if err := p.UnmarshalText([]byte(text)); err != nil || p.String() != want {
			t.Errorf("%q: %v, %v", text, p, err)
		}
	}
	for _, text := range []string{"", "%", "10", "0", "0%", "100%", "-5%", "NaN", "ten"} {
		if err := new(Precision).UnmarshalText([]byte(text)); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func FuzzPrecision(f *testing.F) {
	f.Add("10%")
	f.Add("1e-3")
	f.Fuzz(func(t *testing.T, text string) {
		var p Precision
		if p.UnmarshalText([]byte(text)) == nil && !(p >= 0 && p < 1) {
			t.Errorf("%q gives %v", text, p)
		}
	})
}

func TestLeavingAGroupOutOfPairsEqualsSummingWithoutIt(t *testing.T) {
	property := func(xs, ys [5]uint8, leftOut uint8) bool {
		var x, y, pairs sum
		var want float64
		for a := range xs {
			x.add(group(a), float64(xs[a]))
			y.add(group(a), float64(ys[a]))
			for b := range ys {
				if a != b && a != int(leftOut%6) && b != int(leftOut%6) {
					want += float64(xs[a]) * float64(ys[b])
				}
			}
		}
		pairs.addPairs(&x, &y, 1)
		return pairs.without(group(leftOut%6)) == want
	}
	if err := quick.Check(property, &quick.Config{MaxCount: 200, Rand: oldrand.New(oldrand.NewSource(1))}); err != nil {
		t.Error(err)
	}
}

// For a mean, the jackknife is the textbook standard error: here √(2.5/5).
func TestTheIntervalOfAMeanIsStudents(t *testing.T) {
	logs := []float64{1, 2, 3, 4, 5}
	r := replicate(len(logs), func(g group) float64 {
		if g == noGroup {
			return math.Exp(3)
		}
		return math.Exp((15 - logs[g]) / 4)
	})
	low, high := r.interval(allowance{})
	if half := 2.776 * math.Sqrt(0.5); math.Abs(math.Log(low)-3+half) > 0.001 || math.Abs(math.Log(high)-3-half) > 0.001 {
		t.Errorf("from e^%.3f to e^%.3f", math.Log(low), math.Log(high))
	}
}

func TestLeavesAreEstimatedHoweverManyParentsTheyHave(t *testing.T) {
	const leaves = 200_000
	random := rand.New(rand.NewPCG(1, 1))
	for _, parents := range [][]int{{1}, {3}, {1, 2, 3}, {2, 3, 4, 5}} {
		for q, tolerance := range map[float64]float64{0.1: 0.08, 0.5: 0.01, 1: 0} {
			var f leafCounts
			for i := range leaves {
				seen := 0
				for range parents[i%len(parents)] {
					if random.Float64() < q {
						seen++
					}
				}
				f[seen]++
			}
			f[0] = 0
			if got, _ := f.total(q); math.Abs(got/leaves-1) > tolerance {
				t.Errorf("%v parents, each seen with chance %g: %.0f leaves", parents, q, got)
			}
		}
	}
}

func TestNodesBehindOneWayLinksAreAllowedFor(t *testing.T) {
	// Of nodes with 20 links, each one-way with chance 0.8, 0.8^20 have no other.
	got := links{oneWay: 0.8, degrees: map[int]float64{20: 1}}.hiddenFactor()
	if want := 1 / (1 - math.Pow(0.8, 20)); math.Abs(got-want) > 0.002 {
		t.Errorf("got %.4f, want %.4f", got, want)
	}
	if got := (links{dead: 0.5, degrees: map[int]float64{2: 1}}).hiddenFactor(); got != 1 {
		t.Errorf("dead links alone give %v", got)
	}
}

func TestAFewWalkersInAThinlySampledPartShow(t *testing.T) {
	const walks, stays, trials = 20, 150, 200
	// So many walkers spend their last 50 stays where others saw far fewer names.
	for strays, want := range map[int]int{0: 0, 3: trials} {
		random, found := rand.New(rand.NewPCG(1, uint64(strays))), 0
		for range trials {
			var s sample
			var c coverage
			for k := range walks {
				s.walks = append(s.walks, walk{stays: make([]stay, stays)})
				for i := range stays {
					share := 0.7
					if k < strays && i >= stays-50 {
						share = 0.2
					}
					c.atAll = append(c.atAll, share+0.2*random.NormFloat64())
				}
			}
			if s.uneven(c) {
				found++
			}
		}
		if found != want {
			t.Errorf("%d strays: found in %d of %d trials", strays, found, trials)
		}
	}
}
