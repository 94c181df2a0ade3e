package report

import (
	"math"
	"slices"
)

// maxRoundTrip is a day in milliseconds. No visit takes so long.
const maxRoundTrip = 24 * 60 * 60 * 1000

// RoundTrips are the times from dialling a node to its whole answer, in milliseconds.
type RoundTrips struct {
	// Nodes counts those that answered, and whose record has the time.
	Nodes int     `json:"nodes"`
	P50   float64 `json:"p50"`
	P90   float64 `json:"p90"`
	P99   float64 `json:"p99"`
	// Histogram runs from the first range that has a node to the last.
	Histogram []RoundTripRange `json:"histogram"`
}

// RoundTripRange counts the nodes that took from From to under To.
type RoundTripRange struct {
	From  float64 `json:"from"`
	To    float64 `json:"to"`
	Nodes int     `json:"nodes"`
}

// newRoundTrips sorts times, and returns nil if there is none.
func newRoundTrips(times []float64) *RoundTrips {
	if len(times) == 0 {
		return nil
	}
	slices.Sort(times)
	quantile := func(share float64) float64 { return times[int(math.Ceil(share*float64(len(times))))-1] }
	r := &RoundTrips{Nodes: len(times), P50: quantile(0.5), P90: quantile(0.9), P99: quantile(0.99)}
	for i, from := 0, 0.0; len(times) > 0; i++ {
		to := [...]float64{1, 2, 5}[i%3] * math.Pow10(i/3)
		nodes, _ := slices.BinarySearch(times, to)
		if nodes > 0 || r.Histogram != nil {
			r.Histogram = append(r.Histogram, RoundTripRange{from, to, nodes})
		}
		times, from = times[nodes:], to
	}
	return r
}
