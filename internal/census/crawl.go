package census

import (
	"time"

	"github.com/horizond/horizond/internal/size"
)

// Crawl is what one crawl found.
type Crawl struct {
	Network string
	Time    time.Time
	// Interval is the time that should pass between two crawls.
	Interval time.Duration
	Visits   Visits
	// Coverage and Counts are set by [Crawl.Finish].
	Coverage Coverage
	Counts   Counts
}

// Coverage says how much of its network a crawl visited. The values are stored.
type Coverage int

// The coverages, from least to most. All but the first are those of a full crawl.
const (
	Partial  Coverage = iota // a sample, or a crawl that was stopped
	Complete                 // every node that it heard of
	Exact                    // and there was no sign that it missed any
)

// Finish takes the crawl's size, which is nil if no node answered. It drops the
// visits that the size does not count either, and counts the rest so that they
// add up to the size's answering nodes. Visits that are added later count for
// their own nodes alone.
func (c *Crawl) Finish(complete bool, s *size.Size, portsPerIP int) {
	c.Visits.dropUncounted(portsPerIP)
	c.Coverage, c.Counts = Partial, c.Visits.counts()
	if s == nil {
		return
	}
	c.Counts = c.Counts.ScaledTo(s.Answering)
	switch {
	case complete && s.Basis == size.Exact:
		c.Coverage = Exact
	case complete:
		c.Coverage = Complete
	}
}
