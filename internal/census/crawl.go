package census

import (
	"time"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/size"
)

// Crawl is what one crawl, and the visits that followed it, found.
type Crawl struct {
	Network string
	Time    time.Time
	// Interval is the time that should pass between two crawls.
	Interval time.Duration
	Coverage Coverage
	Visits   Visits
}

// Coverage says how much of its network a crawl visited. The values are stored.
type Coverage int

// The coverages, from least to most.
const (
	Partial  Coverage = iota // a sample, or a crawl that was stopped
	Complete                 // every node that it heard of
	Exact                    // and there was no sign that it missed any
)

// CoverageOf returns the coverage of a crawl that found s.
func CoverageOf(complete bool, s *size.Size) Coverage {
	switch {
	case !complete || s == nil:
		return Partial
	case s.Basis == size.Exact:
		return Exact
	}
	return Complete
}

// Answer is what the census keeps of a visit that was answered.
type Answer struct {
	Agent string
	record.Place
}
