package crawl

import (
	"log/slog"
	"math"
	"time"
)

const (
	// Loads are counted in bands, each this many times as high as the one before.
	bandWidth = 1.25
	// A smaller loss of contacts with live nodes is left to second tries.
	minOverloadLoss = 0.03
	// minEvidence is the log-likelihood ratio that a split by load needs. Chance gives it once in some 10,000 cases.
	minEvidence = 8
	// headroom allows for contacts that the path still holds after they have ended here.
	headroom = 0.9
	minLimit = 4
)

// loadLimit finds how many contacts at once the path carries, as when a router's table is full. Once second tries show
// that contacts get lost, it looks for the load from which on first tries fail more often than dead nodes explain.
type loadLimit struct {
	limit, workers int
	log            *slog.Logger
	bands          []failureCount // by the load at a contact's start

	// The first limit may come from a passing trouble, so after a while it is raised step by step. If contacts then
	// get lost again, it returns for good.
	lowest    int
	raiseAt   time.Time // zero once the limit is final
	raiseStep time.Duration
}

type failureCount struct{ contacts, failed float64 }

func (l failureCount) plus(other failureCount) failureCount {
	return failureCount{l.contacts + other.contacts, l.failed + other.failed}
}
func (l failureCount) minus(other failureCount) failureCount {
	return failureCount{l.contacts - other.contacts, l.failed - other.failed}
}
func (l failureCount) share() float64 { return l.failed / max(l.contacts, 1) }

// logLikelihood is that of these failures if each contact had the same chance.
func (l failureCount) logLikelihood() float64 {
	p := l.share()
	if p == 0 || p == 1 {
		return 0
	}
	return l.failed*math.Log(p) + (l.contacts-l.failed)*math.Log(1-p)
}

func newLoadLimit(cfg *Config) loadLimit {
	return loadLimit{limit: cfg.Workers, workers: cfg.Workers, log: cfg.Logger, lowest: cfg.Workers, raiseStep: 6 * cfg.Timeout}
}

func bandOf(load int) int { return int(math.Log(float64(load)) / math.Log(bandWidth)) }

// exceeded reports whether a contact at this load is known to be unreliable.
func (l *loadLimit) exceeded(load int) bool { return l.limit < l.workers && load > l.limit }

// note counts a first try.
func (l *loadLimit) note(load int, failed bool) {
	band := bandOf(load)
	for len(l.bands) <= band {
		l.bands = append(l.bands, failureCount{})
	}
	l.bands[band].contacts++
	if failed {
		l.bands[band].failed++
	}
}

// review is given the share of contacts with live nodes that get lost, and whether new nodes wait for room. It reports
// whether it has changed the limit.
func (l *loadLimit) review(loss float64, isTight bool) bool {
	if loss < minOverloadLoss {
		raise := isTight && l.limit < l.workers && !l.raiseAt.IsZero() && time.Now().After(l.raiseAt)
		if raise {
			l.limit, l.raiseAt = min(2*l.limit, l.workers), time.Now().Add(l.raiseStep)
		}
		return raise
	}
	limit := l.lowest
	for good := goodBands(l.bands); good != nil; good = goodBands(good) {
		limit = min(limit, max(int(headroom*math.Pow(bandWidth, float64(len(good)))), minLimit))
	}
	if limit >= l.limit {
		return false
	}
	l.raiseAt = time.Time{}
	if l.lowest == l.workers {
		l.raiseAt = time.Now().Add(l.raiseStep)
	}
	l.limit, l.lowest = limit, limit
	l.log.Warn("contacts get lost when many are open, as behind a full router; making fewer at once, and visiting again what failed",
		"at_once", limit)
	return true
}

// goodBands splits the bands where that best explains the failures, and returns the lower part. It returns nil if
// failures do not clearly rise with the load.
func goodBands(bands []failureCount) (good []failureCount) {
	var all, below failureCount
	for _, band := range bands {
		all = all.plus(band)
	}
	best := float64(minEvidence)
	for i, band := range bands {
		above := all.minus(below)
		evidence := below.logLikelihood() + above.logLikelihood() - all.logLikelihood()
		if evidence > best && above.share() > below.share() {
			best, good = evidence, bands[:i]
		}
		below = below.plus(band)
	}
	return good
}
