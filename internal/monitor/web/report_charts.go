package web

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/census/report"
)

// drawCrawls draws what changes from crawl to crawl. It needs the crawls oldest first.
func (v *reportNetwork) drawCrawls() error {
	if len(v.Trend) < 2 {
		return nil
	}
	// The trend has a point for each crawl that is counted.
	counted := slices.DeleteFunc(slices.Clone(v.Crawls), func(c report.Crawl) bool { return !c.Counted })
	crawlAt, failures := map[*census.Point]*report.Crawl{}, map[string]int{}
	for i := range counted {
		crawlAt[&v.Trend[i]] = &counted[i]
		for class, visits := range counted[i].Errors {
			failures[class] += visits
		}
	}
	axis := newTrendAxis(v.Trend)
	line := func(name string, value func(*report.Crawl) *float64) series {
		s := series{name, make([]*float64, len(axis.shown))}
		for i, point := range axis.shown {
			if point != nil {
				s.Values[i] = value(crawlAt[point])
			}
		}
		return s
	}

	sizes, errorClasses, roundTrips := axis.timeline, axis.timeline, axis.timeline
	sizes.Band, sizes.Series = true, []series{
		line("nodes", func(c *report.Crawl) *float64 { return new(float64(c.Size.Nodes)) }),
		line("low", func(c *report.Crawl) *float64 { return new(float64(c.Size.Low)) }),
		line("high", func(c *report.Crawl) *float64 {
			if c.Size.High == nil {
				return nil
			}
			return new(float64(*c.Size.High))
		}),
	}
	for _, class := range largest(failures, maxSeries) {
		errorClasses.Series = append(errorClasses.Series,
			line(words(class.Name), func(c *report.Crawl) *float64 { return new(float64(c.Errors[class.Name])) }))
	}
	for i, name := range []string{"median", "90th percentile", "99th percentile"} {
		if v.Latest.RoundTrips == nil {
			break
		}
		roundTrips.Series = append(roundTrips.Series, line(name, func(c *report.Crawl) *float64 {
			if c.RoundTrips == nil {
				return nil
			}
			return &[]float64{c.RoundTrips.P50, c.RoundTrips.P90, c.RoundTrips.P99}[i]
		}))
	}
	return errors.Join(
		drawInto(&v.Sizes, "Size over time", sizes, axis.labels),
		drawInto(&v.Failures, "Visits that failed, by cause", errorClasses, axis.labels),
		drawInto(&v.RoundTrips, "Round trips over time, in ms", roundTrips, axis.labels))
}

// drawInto leaves c nil for a timeline without series.
func drawInto(c **chart, title string, t timeline, over []string) error {
	if t.Series == nil {
		return nil
	}
	drawn, err := draw(title, t, over)
	*c = &drawn
	return err
}

func (v *reportNetwork) drawGraph() error {
	g := v.Graphed.Graph
	if g == nil || g.Edges == 0 {
		return nil
	}
	// The axis of degrees is logarithmic, and ends at a square so that the label in its middle is a whole number.
	middle := math.Ceil(math.Sqrt(float64(max(g.Degrees[len(g.Degrees)-1].Degree, 2))))
	degrees := timeline{Compares: true, Series: []series{{Name: "nodes with at least so many neighbours"}}}
	for i := range trendSteps + 1 {
		least, nodes := int(math.Round(math.Pow(middle, 2*float64(i)/trendSteps))), 0
		for _, d := range g.Degrees {
			if d.Degree >= least {
				nodes += d.Nodes
			}
		}
		var value *float64
		if nodes > 0 { // a logarithmic axis has no place for 0
			value = new(float64(nodes))
		}
		degrees.Labels = append(degrees.Labels, comma(float64(least))+" or more neighbours")
		degrees.Series[0].Values = append(degrees.Series[0].Values, value)
	}

	resilience := timeline{Percent: true, Series: []series{{Name: "removed at random"}, {Name: "the best linked first"}}}
	for _, r := range g.Resilience {
		resilience.Labels = append(resilience.Labels, fmt.Sprintf("%.0f%% removed", 100*r.Removed))
		for i, nodes := range []int{r.Random, r.ByDegree} {
			resilience.Series[i].Values = append(resilience.Series[i].Values, new(round(100*float64(nodes)/float64(g.Nodes))))
		}
	}
	return errors.Join(
		drawInto(&v.Degrees, "Degrees", degrees, []string{"1", comma(middle), comma(middle * middle)}),
		drawInto(&v.Resilience, "The largest component, in % of all nodes", resilience, []string{"0", "50% removed", "100%"}))
}
