package bitcoin

import (
	"fmt"
	"math"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/size"
)

const untried = size.Code(crawl.Untried)

// maxLag is an hour of blocks, which allows for those that are found during a crawl.
const maxLag = 6

// Assess adds the figures on heights, and looks for signs that the crawl missed nodes.
func (crawler) Assess(r *crawl.Report, totals crawl.Totals) {
	r.Degrees = nil // no node tells its connections
	if commonest, lagging := lag(totals.Heights); commonest > 0 {
		r.AddFigures(
			crawl.Figure{Name: "commonest_height", Value: float64(commonest), Label: "height", Note: "blocks, the commonest"},
			crawl.Figure{Name: "lagging_nodes", Value: float64(lagging), Label: "lagging", Note: fmt.Sprintf("nodes, over %d blocks below that", maxLag)},
		)
	}
	s := r.Size
	if !r.Complete {
		return
	}
	missed := int(math.Round(totals.Unnamed()))
	r.AddFigures(crawl.Figure{Name: "likely_missed", Value: float64(missed), Label: "likely missed", Note: "live nodes that no list named"})

	warn := func(code size.Code, format string, args ...any) {
		s.LowerToBound(size.Warning{Code: code, Text: fmt.Sprintf(format, args...)})
	}
	if missed > 0 {
		warn(size.MissedNodes, "Lists named %s only once, so about %s more were named by none and the count is too low; "+
			"give more seeds, such as an earlier crawl.", count(totals.NamedOnce, "answering node", ""), humanize.Comma(int64(missed)))
	}
	if totals.Unvisited > 0 {
		warn(size.MissedNodes, "The crawl left out %s as likely spam, each named by just one node whose other addresses were silent, "+
			"so the count may be too low; to try them, give them as seeds.", count(totals.Unvisited, "address", "addresses"))
	}
	// Most IP addresses are dead, so a few onions among them can outnumber the live ones.
	if !s.Warns(untried) && 10*r.Untried > r.Reachable {
		warn(untried, "This run cannot dial %s, such as onions, I2P or IPv6, so the count is too low; "+
			"onions need --proxy, and IPv6 a machine that has it.", count(r.Untried, "address", "addresses"))
	}
}

// lag returns the height that most nodes gave, and how many lie far below it. Of equally common ones it takes the highest.
func lag(heights map[int]int) (commonest, lagging int) {
	for height, nodes := range heights {
		if most := heights[commonest]; nodes > most || nodes == most && height > commonest {
			commonest = height
		}
	}
	for height, nodes := range heights {
		if height < commonest-maxLag {
			lagging += nodes
		}
	}
	return commonest, lagging
}

func count(n int, one, many string) string {
	return humanize.Comma(int64(n)) + " " + english.PluralWord(n, one, many)
}
