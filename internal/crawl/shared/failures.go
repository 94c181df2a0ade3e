package shared

import (
	"slices"

	"github.com/horizond/horizond/internal/crawl/record"
)

// A failed visit may be the worker's fault, so it is counted only when nothing
// else is left to do. Until then:
//
//   - Others retry all failures of a worker that is not trusted, as they come.
//   - At the end, others retry a sample of each trusted worker's failures.
//   - If no other is left to retry them, the worker visits controls: nodes that
//     answered others. If those fail too, the job is blocked until another joins.

func (t *task) hasFailed(w *workerState) bool { return slices.Contains(t.failedBy, w) }

func (t *task) fileAsFailure() {
	last := t.failedBy[len(t.failedBy)-1]
	last.failures = append(last.failures, t)
}

func (s *jobState) isTrustedFailure(t *task) bool {
	return slices.ContainsFunc(t.failedBy, s.isTrusted)
}

func (s *jobState) recordVisit(w *workerState, t *task, rec record.Record) {
	answered := rec.Status.Alive()
	if len(t.failedBy) == 0 {
		s.visits.add(answered)
		w.visits.add(answered)
		w.unsampled = w.unsampled || !answered
	}
	for _, earlier := range t.failedBy {
		earlier.rechecked++
		if answered {
			earlier.overturned++
		}
	}
	if answered {
		w.lastReached = append(w.lastReached[max(len(w.lastReached)-controlSize+1, 0):], t.node)
		s.frontier.Add(rec)
		return
	}
	t.failedBy, t.failure = append(t.failedBy, w), &rec
	t.fileAsFailure()
}

// retryDoubted hands the failures of workers that are not trusted to others.
func (s *jobState) retryDoubted() {
	for _, w := range s.workers {
		if s.isTrusted(w) {
			continue
		}
		for len(w.failures) > 0 && s.retry(w.failures[0]) {
			w.failures = w.failures[1:]
		}
	}
}

// retry finds a new place for a failure, or returns false if it must wait.
func (s *jobState) retry(t *task) bool {
	if i := slices.IndexFunc(t.failedBy, s.isTrusted); i >= 0 {
		t.failedBy[i].failures = append(t.failedBy[i].failures, t)
		return true
	}
	other, later := s.pickWorker(t)
	switch {
	case other != nil:
		s.give(other, t)
	case later:
		return false
	default:
		s.exhausted = append(s.exhausted, t)
	}
	return true
}

// reviveExhausted is for when a worker joins, which may try them.
func (s *jobState) reviveExhausted() {
	for _, t := range s.exhausted {
		t.fileAsFailure()
	}
	s.exhausted = nil
}

// settleFailures is called when no address is open. It opens the next checks, or
// counts the failures.
func (s *jobState) settleFailures() {
	awaitsRetry := func(w *workerState) bool { return len(w.failures) > 0 && !s.isTrusted(w) }
	if slices.ContainsFunc(s.workers, awaitsRetry) {
		return
	}
	for _, w := range s.workers {
		s.sampleFailures(w)
	}
	if len(s.open) > 0 {
		return
	}
	if !s.answered && s.spec.Format > 1 || slices.ContainsFunc(s.exhausted, s.isDoubted) {
		s.giveControls()
		s.blocked = len(s.open) == 0
		return
	}
	s.countTrustedFailures()
	s.openMore() // the frontier may have held addresses back for these
	if len(s.open) == 0 {
		s.openRevisits()
	}
	s.distribute()
	s.complete = len(s.open) == 0
}

// isDoubted lets two suspect workers confirm a failure, or a network whose nodes
// often answer only a second try would never be finished.
func (s *jobState) isDoubted(t *task) bool {
	witnesses := 0
	for _, w := range t.failedBy {
		if w.isSuspect() && len(w.lastReached) > 0 {
			witnesses++
		}
	}
	return witnesses < 2 && !s.isTrustedFailure(t)
}

// sampleFailures uses only the room that others have at this moment, so that a
// slow worker does not hold up the end.
func (s *jobState) sampleFailures(w *workerState) {
	if !w.unsampled {
		return
	}
	w.unsampled = false
	for range min(sampleSize, len(w.failures)) {
		i, last := s.random.IntN(len(w.failures)), len(w.failures)-1
		if other, _ := s.pickWorker(w.failures[i]); other != nil {
			s.give(other, w.failures[i])
			w.failures[i] = w.failures[last]
			w.failures = w.failures[:last]
		}
	}
}

func (s *jobState) giveControls() {
	for _, w := range s.workers {
		if !w.active || w.controls.given > 0 || w.isSuspect() || s.isTrusted(w) {
			continue
		}
		for _, other := range slices.Backward(s.workers) {
			for _, n := range other.lastReached {
				if other != w && w.controls.given < controlSize && s.open[n.Key] == nil {
					w.controls.given++
					s.give(w, &task{node: n, kind: controlTask})
				}
			}
		}
	}
}

// countTrustedFailures adds them to the graph. The others stay unvisited, unless
// no node has answered at all: then they are all that there is to report.
func (s *jobState) countTrustedFailures() {
	failures := s.exhausted
	s.exhausted = nil
	for _, w := range s.workers {
		failures, w.failures = append(failures, w.failures...), nil
	}
	for _, t := range failures {
		if !s.isDoubted(t) || !s.answered {
			s.frontier.Add(*t.failure)
		}
	}
}
