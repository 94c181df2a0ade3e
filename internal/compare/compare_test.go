package compare

import (
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

// The ranks follow from sums of binomial coefficients. For 24 values, at most 5 lie
// below the median in 55,455 of 2²⁴ cases (0.33%), and at most 6 in 190,051 (1.13%).
func TestBoundRanks(t *testing.T) {
	for n, want := range map[int]int{0: 0, 1: 0, 7: 0, 8: 1, 11: 1, 12: 2, 15: 3, 20: 4, 21: 5, 24: 6, 100: 37, 2000: 942} {
		if got := boundRank(n); got != want {
			t.Errorf("for %d values: rank %d, want %d", n, got, want)
		}
	}
}

func TestVerdictsOnFixedRates(t *testing.T) {
	for name, c := range map[string]struct {
		ours []float64 // against 100 in each round
		want Ratio
	}{
		"the same":            {[]float64{81, 118, 97, 104, 99, 101, 93, 110, 88, 102, 96, 107}, Ratio{1, 0.88, 1.10, Unclear}},
		"a quarter less":      {[]float64{75, 70, 80, 77, 73, 66, 84, 75, 79, 71, 90, 60}, Ratio{0.75, 0.66, 0.84, Slower}},
		"one disturbed round": {[]float64{110, 112, 108, 20, 111, 109, 113, 110, 107, 114, 110, 106}, Ratio{1.10, 1.06, 1.13, Faster}},
		"two of them":         {[]float64{110, 112, 108, 20, 111, 109, 113, 110, 107, 114, 110, 99}, Ratio{1.10, 0.99, 1.13, Unclear}},
		"too few rounds":      {[]float64{200, 200, 200, 200, 200, 200, 200}, Ratio{2, 0, 0, Unclear}},
		"none":                {nil, Ratio{Verdict: Unclear}},
	} {
		if got := Rates(c.ours, slices.Repeat([]float64{100}, len(c.ours))); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestADriftingMachineFavoursNeitherSide(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	wrong := 0
	for range 1000 {
		speed := 100.0
		rates, _ := Alternate([]string{"a", "b"}, 24, func(string, int) (float64, error) {
			speed *= 0.97
			return speed * math.Exp(0.02*random.NormFloat64()), nil
		})
		if Rates(rates["a"], rates["b"]).Verdict != Unclear {
			wrong++
		}
	}
	if wrong > 10 {
		t.Errorf("%d of 1000 runs found a difference", wrong)
	}
}

func TestAnErrorKeepsTheCompleteRounds(t *testing.T) {
	calls, stop := 0.0, errors.New("stop")
	got, err := Alternate([]string{"a", "b"}, 9, func(string, int) (float64, error) {
		if calls++; calls == 6 {
			return 0, stop
		}
		return calls, nil
	})
	if want := (map[string][]float64{"a": {1, 4}, "b": {2, 3}}); !errors.Is(err, stop) || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
}
