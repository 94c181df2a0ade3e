package size

import (
	"fmt"

	"github.com/dustin/go-humanize"
)

// Headline returns the count as people read it, such as "about 29,870 nodes".
func (s Size) Headline() string {
	qualifier := map[Basis]string{Estimate: "about ", Rough: "roughly ", AtLeast: "at least "}[s.Basis]
	if s.Nodes == 1 {
		return qualifier + "1 node"
	}
	return qualifier + comma(s.Nodes) + " nodes"
}

// Range says in words what the basis and the range are.
func (s Size) Range() string {
	switch {
	case s.High == nil:
		return "no upper bound is known"
	case s.Basis == Exact:
		return "exact, by a full crawl"
	case s.Basis == Estimate:
		return fmt.Sprintf("95%% interval: %s to %s", comma(s.Low), comma(*s.High))
	}
	return fmt.Sprintf("rough range: %s to %s", comma(s.Low), comma(*s.High))
}

func comma(n int) string { return humanize.Comma(int64(n)) }
