package web

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/census"
)

// trendSteps is the resolution of a census's charts.
const trendSteps = 240

func drawTrends(points []census.Point) ([]chart, error) {
	if len(points) < 2 {
		return nil, nil
	}
	axis := newTrendAxis(points)
	groups := func(of func(census.Point) map[string]int) (all []series) {
		peaks := map[string]int{}
		for _, p := range points {
			for name, count := range of(p) {
				peaks[name] = max(peaks[name], count)
			}
		}
		for _, group := range largest(peaks, maxSeries) {
			all = append(all, axis.series(group.Name, func(p census.Point) *int { return new(of(p)[group.Name]) }))
		}
		return all
	}
	var turnover []series
	if slices.ContainsFunc(points, func(p census.Point) bool { return p.Joined != nil }) {
		turnover = []series{
			axis.series("joined", func(p census.Point) *int { return p.Joined }), axis.series("left", func(p census.Point) *int { return p.Left }),
		}
	}
	var charts []chart
	for _, c := range []struct {
		title  string
		series []series
	}{
		{"Clients over time", groups(func(p census.Point) map[string]int { return p.Clients })},
		{"Versions over time", groups(func(p census.Point) map[string]int { return p.Versions })},
		{"Joined and left, from crawl to crawl", turnover},
	} {
		t := axis.timeline
		t.Series = c.series
		if t.Series == nil {
			continue
		}
		drawn, err := draw(c.title, t, axis.labels)
		if err != nil {
			return nil, err
		}
		charts = append(charts, drawn)
	}
	return charts, nil
}

// trendAxis spreads crawls, which come at uneven times, over equal steps.
type trendAxis struct {
	timeline
	labels []string
	// shown holds the crawl that each step shows, or nil in a long pause.
	shown []*census.Point
}

func newTrendAxis(points []census.Point) trendAxis {
	first, last := points[0].Time, points[len(points)-1].Time
	if !last.After(first) { // saved crawls that have no times
		a := trendAxis{labels: []string{"crawl 1", fmt.Sprint("crawl ", len(points))}}
		for i := range points {
			a.shown, a.Labels = append(a.shown, &points[i]), append(a.Labels, fmt.Sprint("crawl ", i+1))
		}
		return a
	}
	layout := "Jan 2 15:04"
	if last.Sub(first) < time.Hour {
		layout = time.TimeOnly
	}
	step := last.Sub(first).Seconds() / trendSteps
	a := trendAxis{
		Start: first, Step: step,
		labels: []string{first.UTC().Format(layout), last.UTC().Format(layout) + " UTC"},
	}
	reach := max(2*medianGap(points), step)
	next := 0
	for i := range trendSteps + 1 {
		distance := func(p int) float64 { return math.Abs(points[p].Time.Sub(first).Seconds() - float64(i)*step) }
		for next+1 < len(points) && distance(next+1) <= distance(next) {
			next++
		}
		if distance(next) <= reach {
			a.shown = append(a.shown, &points[next])
		} else {
			a.shown = append(a.shown, nil)
		}
	}
	return a
}

func medianGap(points []census.Point) float64 {
	gaps := make([]float64, len(points)-1)
	for i := range gaps {
		gaps[i] = points[i+1].Time.Sub(points[i].Time).Seconds()
	}
	slices.Sort(gaps)
	return gaps[len(gaps)/2]
}

// series has a gap where value is nil.
func (a trendAxis) series(name string, value func(census.Point) *int) series {
	s := series{name, make([]*float64, len(a.shown))}
	for i, p := range a.shown {
		if p != nil && value(*p) != nil {
			s.Values[i] = new(float64(*value(*p)))
		}
	}
	return s
}

func drawSurvival(s census.Survival) (*chart, error) {
	if len(s.Curve) == 0 {
		return nil, nil
	}
	longest := max(s.Curve[len(s.Curve)-1].Seconds, 1)
	t := timeline{Percent: true, Series: []series{{Name: "% of sessions that last longer"}}}
	share, rest := 1.0, s.Curve
	for i := range trendSteps + 1 {
		seconds := longest * float64(i) / trendSteps
		for ; len(rest) > 0 && rest[0].Seconds <= seconds; rest = rest[1:] {
			share = rest[0].Share
		}
		t.Labels = append(t.Labels, duration(seconds))
		t.Series[0].Values = append(t.Series[0].Values, new(round(100*share)))
	}
	c, err := draw("How long sessions last", t, []string{"0", duration(longest / 2), duration(longest)})
	return &c, err
}
