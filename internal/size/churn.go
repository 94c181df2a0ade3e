package size

import "time"

const (
	// LongCrawl is how long a crawl takes before it is checked for churn.
	LongCrawl = time.Minute
	// maxGone is the share of early nodes that may go without a warning.
	maxGone = 0.02
)

// gone returns the share of the nodes that left during a long crawl, or 0 if it
// is too small to matter. Without second visits it is judged by the lists: two
// visits lie a third of the crawl apart on average, and an entry is not returned
// if its node changed in between.
func (s Survey) gone(u unreturned) float64 {
	var gone float64
	switch {
	case s.End.Sub(s.Start) <= LongCrawl:
	case s.Revisited > 0:
		gone = float64(s.Gone) / float64(s.Revisited)
	case u.kind() == twoWay && u.all.exceeds(0):
		gone = 3 * u.all.value()
	}
	if gone <= maxGone {
		return 0
	}
	return gone
}
