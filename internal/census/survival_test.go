package census

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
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
		Curve:    []SurvivalPoint{{0, 1}, {0.5, 1}, {1.5, 0.75}, {2.5, 0.375}, {5.5, 0.375}, {6.5, 0.1875}},
		Interval: 1, Ended: 5, Censored: 5, Untimed: 9,
	}
	if !reflect.DeepEqual(s, want) {
		t.Errorf("got %+v", s)
	}
	if got := *median(s.Curve); got != 1.5+0.25/0.375 {
		t.Errorf("the curve falls to a half at %v", got)
	}
	if s := (Lengths{{}: {Censored: 3}}).Survival(time.Second); s.Median != nil || len(s.Curve) > 0 {
		t.Errorf("no session has ended, yet %+v", s)
	}
}

// churn is places whose nodes stay for a time, and are then replaced: by a new node or,
// with the chance back, by the one before. They have done so for long before the first visit.
type churn struct {
	places     int
	hours      func(*rand.Rand) float64
	back, lost float64 // lost is the chance that a node that is there misses a visit
}

// observe makes a full crawl each hour.
func (c churn) observe(seed uint64, hours int) Survival {
	random, changes := rand.New(rand.NewPCG(seed, 2)), Changes{Lengths: Lengths{}}
	for range c.places {
		holder, previous, leaves := new(History), new(History), -500.0
		var up []*History
		for i := range hours {
			round := Round{Number: int64(i + 1), Time: hour(i), Interval: time.Hour, Coverage: Exact}
			if i > 0 {
				round.AllKnownAt = hour(i - 1)
			}
			for ; leaves <= float64(i); leaves += c.hours(random) {
				if holder, previous = previous, holder; random.Float64() >= c.back {
					holder = new(History)
				}
			}
			if !slices.Contains(up, holder) {
				up = append(up, holder)
			}
			up = slices.DeleteFunc(up, func(h *History) bool {
				h.Visit(round, h == holder && random.Float64() >= c.lost, false, &changes)
				return !h.IsUp()
			})
		}
	}
	return changes.Lengths.Survival(time.Hour)
}

func distributions(median float64) map[string]func(*rand.Rand) float64 {
	weibull := func(shape float64) func(*rand.Rand) float64 {
		return func(r *rand.Rand) float64 { return median * math.Pow(r.ExpFloat64()/math.Ln2, 1/shape) }
	}
	return map[string]func(*rand.Rand) float64{
		"Weibull 0.5": weibull(0.5), "exponential": weibull(1), "Weibull 3": weibull(3),
		"log-normal": func(r *rand.Rand) float64 { return median * math.Exp(1.5*r.NormFloat64()) },
	}
}

func TestTheMedianAllowsForMissedSessions(t *testing.T) {
	const median = 10
	for name, hours := range distributions(median) {
		s := churn{places: 1000, hours: hours}.observe(1, 80)
		found := *s.Median / 3600
		t.Logf("%s: %.1f, from %.1f to %.1f; %.1f without the %.0f%% missed", name, found, *s.Low/3600, *s.High/3600, *s.SeenMedian/3600, 100*s.Missed)
		if math.Abs(found/median-1) > 0.2 {
			t.Errorf("%s: the median is %.1f hours, want %d", name, found, median)
		}
	}
}

func TestTheMediansIntervalHoldsTheTruth(t *testing.T) {
	const median, seeds = 6, 10
	for _, name := range []string{"Weibull 0.5", "exponential"} {
		hours := distributions(median)[name]
		for _, back := range []float64{0, 0.8} {
			held := 0
			for seed := range uint64(seeds) {
				if s := (churn{places: 40, hours: hours, back: back}).observe(seed, 80); s.Low != nil && *s.Low <= median*3600 && median*3600 <= *s.High {
					held++
				}
			}
			if held < 9 {
				t.Errorf("%s, with %v of the nodes coming back: %d of %d intervals hold the truth", name, back, held, seeds)
			}
		}
	}
}

func TestAMedianNeedsThirtyEndedSessions(t *testing.T) {
	for _, ended := range []int{MinEnded - 1, MinEnded} {
		if s := (Lengths{{0, 5000}: {Ended: ended}}).Survival(time.Second); (s.Median != nil) != (ended == MinEnded) {
			t.Errorf("%d have ended: %+v", ended, s)
		}
	}
}

func TestLargestKeepsTheSum(t *testing.T) {
	got := Largest(map[string]int{"a": 5, "b": 3, "c": 3, Other: 9, "d": 1}, 2)
	if want := map[string]int{"a": 5, "b": 3, Other: 13}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v", got)
	}
}
