package report

import (
	"cmp"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/node"
)

// sameTime is how far apart the crawls of two vantage points may be, and still be taken for views of one moment.
const sameTime = 10 * time.Minute

// Comparison holds the crawls of two vantage points against each other.
type Comparison struct {
	Network string `json:"network"`
	// Main is the crawl that the census counts, and Other the one that it does not.
	Main  Side `json:"main"`
	Other Side `json:"other"`
	// Time is that of Other. SecondsApart is from the end of one crawl to the start of the next, and 0 if they overlap.
	Time         time.Time `json:"time"`
	SecondsApart float64   `json:"seconds_apart"`
	Both         int       `json:"both"`
	// Unknown is as in [Change].
	Unknown       int  `json:"unknown"`
	SizesDisagree bool `json:"sizes_disagree"`
}

// Side is one crawl of a [Comparison].
type Side struct {
	File    string `json:"file"`
	Vantage string `json:"vantage"`
	// Alone has the nodes that answered this crawl and not the other.
	Alone []node.Key `json:"alone"`
}

// NameSides has the sides go by their files, unless their vantage points have two names.
func (c *Comparison) NameSides() {
	if c.Main.Vantage == c.Other.Vantage || c.Main.Vantage == "" || c.Other.Vantage == "" {
		c.Main.Vantage, c.Other.Vantage = c.Main.File, c.Other.File
	}
}

// byVantage divides the crawls of one network, which are in order. What differs between vantage points is not churn, so
// the census follows the one that has the most crawls. Another's crawls count only at times that it does not cover, as
// after a move to a new machine. Crawls that ran at once are from two vantage points, whatever their names.
func byVantage(crawls []*savedCrawl) (main, others []*savedCrawl) {
	if !allHaveTimes(crawls) {
		return crawls, nil
	}
	var vantages [][]*savedCrawl
	for _, c := range crawls {
		if i := slices.IndexFunc(vantages, func(own []*savedCrawl) bool { return own[0].Vantage == c.Vantage }); i >= 0 {
			vantages[i] = append(vantages[i], c)
		} else {
			vantages = append(vantages, []*savedCrawl{c})
		}
	}
	slices.SortStableFunc(vantages, func(a, b []*savedCrawl) int { return len(b) - len(a) })
	for _, c := range crawls {
		rank := slices.IndexFunc(vantages, func(own []*savedCrawl) bool { return own[0].Vantage == c.Vantage })
		if slices.ContainsFunc(vantages[:rank], c.isCoveredBy) || len(main) > 0 && c.ranBeside(main[len(main)-1]) {
			others = append(others, c)
		} else {
			main = append(main, c)
		}
	}
	return main, others
}

// isCoveredBy reports whether c lies within the time of another vantage point's crawls. A crawl without a summary has
// no name, and may well be from the same one.
func (c *savedCrawl) isCoveredBy(series []*savedCrawl) bool {
	first, last, margin := series[0].first, series[len(series)-1].last, sameTime
	if len(series) > 1 {
		margin = min(margin, last.Sub(first)/time.Duration(len(series)-1))
	}
	return c.Vantage != "" && series[0].Vantage != "" && c.last.After(first.Add(-margin)) && c.first.Before(last.Add(margin))
}

// ranBeside is false for a copy of a crawl.
func (c *savedCrawl) ranBeside(other *savedCrawl) bool {
	return c.gapTo(other) < 0 && (!c.first.Equal(other.first) || !c.last.Equal(other.last))
}

// gapTo is negative for crawls that overlap.
func (c *savedCrawl) gapTo(other *savedCrawl) time.Duration {
	return max(c.first.Sub(other.last), other.first.Sub(c.last))
}

// compareVantages holds other against the nearest in time of main. Of those at the same time, a full crawl tells more.
func compareVantages(main []*savedCrawl, other *savedCrawl) Comparison {
	full := slices.DeleteFunc(slices.Clone(main), func(c *savedCrawl) bool { return !c.Complete || c.gapTo(other) > sameTime })
	if len(full) > 0 {
		main = full
	}
	nearest := slices.MinFunc(main, func(a, b *savedCrawl) int { return cmp.Compare(a.gapTo(other), b.gapTo(other)) })
	theirs, ours := other.outcomesOf(nearest), nearest.outcomesOf(other)
	return Comparison{
		Network: other.Network, Time: *other.Time, SecondsApart: max(nearest.gapTo(other), 0).Seconds(),
		Main: Side{nearest.File, nearest.Vantage, theirs.absent}, Other: Side{other.File, other.Vantage, ours.absent},
		Both: ours.present, Unknown: theirs.unknown + ours.unknown,
		SizesDisagree: nearest.Size != nil && other.Size != nil && (nearest.Size.Below(*other.Size) || other.Size.Below(*nearest.Size)),
	}
}
