package crawl

import "math"

const (
	// One in this many failures is always tried again, to see whether that helps.
	sampleEvery = 32
	// Silence is the usual sign of a lost contact, so the first timeouts are all tried again.
	firstTimeouts, firstTimeoutsOfSample = 500, 32
	// The share of live nodes that may lose all their tries, in a count and in an estimate.
	countRisk, sampleRisk = 1e-4, 1e-2
	// The crawl warns if it has missed this many times as many.
	warnAtRisks = 5
	// A session repeats requests by itself, and so gets fewer tries.
	maxTries, maxSessionTries = 5, 2
	// The help of second tries is measured over the latest so many. The short memory shows a new trouble soon. The long
	// one outlasts a burst of tries, whose timeouts all come after its answers and would hide them.
	shortMemory, longMemory = 256, 2 * DefaultWorkers
)

// secondTries decides how many tries a node gets, by how often second tries are seen to help.
type secondTries struct {
	risk            float64
	first, maxTries int
	// isEnding is set while a walk waits for its last contacts. A walk makes few contacts while nobody answers, so a
	// trouble so late would hardly bend it, and is not worth waiting another timeout for.
	isEnding bool

	answered, retried int // at the first try; and those of them whose session had to repeat a request
	resets            int
	byClass           map[Class]*classTries

	// These outlast a reset: all the nodes that answered, and how many live ones are likely to have lost every try.
	found  int
	missed float64
	// ranOut is set once the loss has clearly been too high for the tries that a node gets.
	ranOut bool
}

type classTries struct {
	failed   int // first tries
	finished int // second tries
	// These are the shares of second tries that were answered, within each memory.
	shortHelp, longHelp float64
}

func newSecondTries(cfg *Config, inSession bool) secondTries {
	s := secondTries{risk: countRisk, first: firstTimeouts, maxTries: maxTries}
	if cfg.IsSample() {
		s.risk, s.first = sampleRisk, firstTimeoutsOfSample
	}
	if inSession {
		s.first, s.maxTries = 0, maxSessionTries
	}
	s.reset()
	return s
}

// reset forgets the loss, for when the number of contacts at once has changed.
func (s *secondTries) reset() {
	s.resets++
	s.answered, s.retried, s.byClass = 0, 0, map[Class]*classTries{Timeout: {}, Refused: {}, Reset: {}}
}

func (c *classTries) noteSecondTry(helped float64) {
	c.finished++
	c.shortHelp += (helped - c.shortHelp) / float64(min(c.finished, shortMemory))
	c.longHelp += (helped - c.longHelp) / float64(min(c.finished, longMemory))
}

// noteAnswer is given the failures that came before an answer.
func (s *secondTries) noteAnswer(f failureHistory, retried bool) {
	s.found++
	switch {
	case f.tries == 0 || f.resets != s.resets:
		s.answered++
		if retried {
			s.retried++
		}
	case f.tries == 1:
		s.byClass[f.class].noteSecondTry(1)
	}
}

// noteFailure reports whether the node is one of those that are tried again in any case. One that was reached under
// the pace is so only as a part of the regular sample.
func (s *secondTries) noteFailure(f failureHistory, reached bool) (isSampled bool) {
	c := s.byClass[f.class]
	switch f.tries {
	case 1:
		c.failed++
		return c.failed%sampleEvery == 0 && !s.isEnding || f.class == Timeout && c.failed <= s.first && !reached
	case 2:
		c.noteSecondTry(0)
	}
	return false
}

// loss estimates the share x of contacts with live nodes that fail in this way. Of n live nodes, n(1-x) answer the
// first try and nx(1-x) the second.
func (s *secondTries) loss(class Class) float64 {
	c := s.byClass[class]
	return min(max(c.shortHelp, c.longHelp)*float64(c.failed)/float64(s.answered+1), 1)
}

func (s *secondTries) totalLoss() float64 { return s.loss(Timeout) + s.loss(Refused) + s.loss(Reset) }

// sessionLoss is the share of first tries in which a session has made up for a loss by itself.
func (s *secondTries) sessionLoss() float64 {
	return float64(s.retried) / float64(s.answered+minAnswers)
}

func (s *secondTries) missChance(f failureHistory) float64 {
	return math.Pow(s.loss(f.class), float64(f.tries))
}

func (s *secondTries) wantsTry(f failureHistory) bool {
	return f.tries < s.maxTries && s.missChance(f) > s.risk
}

func (s *secondTries) noteRelease(f failureHistory) {
	livePerFailure := float64(s.answered) / float64(max(s.byClass[f.class].failed, 1)) / max(1-s.loss(f.class), 0.01)
	const ampleAnswers = 100
	s.ranOut = s.ranOut || f.tries == s.maxTries && s.answered >= ampleAnswers && s.missChance(f) > warnAtRisks*s.risk
	// A trouble that comes back for each try of a node is a steady loss, and excused tries do not measure that.
	s.ranOut = s.ranOut || f.excused == maxExcuses
	s.missed += min(livePerFailure*s.missChance(f), 1)
}

// missedTooMany reports whether so many live nodes were likely taken for dead that the size needs a warning.
func (s *secondTries) missedTooMany() bool {
	return s.ranOut || s.missed > max(warnAtRisks*s.risk*float64(s.found), 0.5)
}
