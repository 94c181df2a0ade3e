package census

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"
)

func TestKaplanMeierByHand(t *testing.T) {
	s := Lengths{
		{0, 0}:     {Ended: 2, Censored: 2, Untimed: 9}, // 8 at risk
		{0, 990}:   {Ended: 1},
		{1, 1010}:  {Ended: 1, Censored: 2}, // 4 at risk
		{1, 5000}:  {Ended: 1},              // 2 at risk
		{1, 90000}: {Censored: 1},
	}.Survival(time.Second)
	want := Survival{
		Curve:  []SurvivalPoint{{0, 1}, {0.5, 1}, {1.5, 0.75}, {2.5, 0.375}, {5.5, 0.375}, {6.5, 0.1875}},
		Median: new(1.5 + 0.25/0.375), SeenMedian: s.Median, Interval: 1, Ended: 5, Censored: 5, Untimed: 9,
	}
	if !reflect.DeepEqual(s, want) {
		t.Errorf("got %+v", s)
	}
	if s := (Lengths{{}: {Censored: 3}}).Survival(time.Second); s.Median != nil || len(s.Curve) > 0 {
		t.Errorf("no session has ended, yet %+v", s)
	}
}

// observe visits, each hour, places whose nodes stay for length hours and are
// then replaced. They have done so for long before the first visit.
func observe(places, hours int, length func() float64) Survival {
	changes := NewChanges()
	for range places {
		h, leaves := new(History), -500.0
		for i := range hours {
			round := Round{Number: int64(i + 1), Time: hour(i), Interval: time.Hour}
			if i > 0 {
				round.AllKnownAt = hour(i - 1)
			}
			if leaves <= float64(i) {
				h.Visit(round, false, changes)
				if i+1 < hours {
					h.Visit(Round{Number: round.Number + 1, Time: hour(i + 1), Interval: time.Hour}, false, changes)
				}
				h = new(History)
			}
			for leaves <= float64(i) {
				leaves += length()
			}
			h.Visit(round, true, changes)
		}
	}
	return changes.Lengths.Survival(time.Hour)
}

func TestTheMedianAllowsForMissedSessions(t *testing.T) {
	const median = 10
	random := rand.New(rand.NewPCG(1, 2))
	weibull := func(shape float64) func() float64 {
		return func() float64 { return median * math.Pow(random.ExpFloat64()/math.Ln2, 1/shape) }
	}
	for name, length := range map[string]func() float64{
		"Weibull 0.5": weibull(0.5), "exponential": weibull(1), "Weibull 3": weibull(3),
		"log-normal": func() float64 { return median * math.Exp(1.5*random.NormFloat64()) },
		"fixed":      func() float64 { return median + random.Float64()/2 },
	} {
		s := observe(2000, 80, length)
		found := *s.Median / 3600
		t.Logf("%s: %.1f; %.1f without the %.0f%% missed", name, found, *s.SeenMedian/3600, 100*s.Missed)
		if math.Abs(found/median-1) > 0.15 {
			t.Errorf("%s: the median is %.1f hours, want %d", name, found, median)
		}
	}
}

func TestLargestKeepsTheSum(t *testing.T) {
	got := Largest(map[string]int{"a": 5, "b": 3, "c": 3, Other: 9, "d": 1}, 2)
	if want := map[string]int{"a": 5, "b": 3, Other: 13}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v", got)
	}
}
