package shared

import (
	"maps"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/node"
)

// overdueLeases is how long a worker that is heard from may keep an address.
const overdueLeases = 2

// workerState is what the log says of one worker.
type workerState struct {
	id     uint64
	active bool
	heard  time.Duration // by the job's clock
	// wanted and given count addresses since it joined.
	wanted, given uint64
	tasks         map[node.Key]*task

	reliability
}

// worker returns nil for one that the log has not named.
func (s *jobState) worker(id uint64) *workerState {
	if i := slices.IndexFunc(s.workers, func(w *workerState) bool { return w.id == id }); i >= 0 {
		return s.workers[i]
	}
	return nil
}

// hear returns the sender of e, or nil if it names none.
func (s *jobState) hear(e entry) *workerState {
	if e.Worker == 0 {
		return nil
	}
	w := s.worker(e.Worker)
	if w == nil {
		w = &workerState{id: e.Worker, tasks: map[node.Key]*task{}}
		s.workers = append(s.workers, w)
	}
	if !w.active {
		s.reviveExhausted()
	}
	w.active, w.heard, w.wanted = true, s.clock, max(w.wanted, e.Wanted)
	return w
}

func (s *jobState) deactivate(w *workerState) {
	w.active = false
	for _, t := range w.sortedTasks() {
		s.takeBack(t)
	}
}

func (w *workerState) sortedTasks() []*task {
	return slices.SortedFunc(maps.Values(w.tasks), func(a, b *task) int { return a.node.Key.Compare(b.node.Key) })
}

// reviewHolders takes addresses from workers that are silent or too slow.
func (s *jobState) reviewHolders() {
	if s.clock-s.reviewed < s.spec.heartbeat() {
		return
	}
	s.reviewed = s.clock
	for _, w := range s.workers {
		if w.active && s.clock-w.heard > s.spec.Lease {
			s.deactivate(w)
		}
		for _, t := range w.sortedTasks() {
			if s.clock-t.since > overdueLeases*s.spec.Lease && t.kind != controlTask {
				s.reassign(t)
			}
		}
	}
}

func (s *jobState) reassign(t *task) {
	if other, _ := s.pickWorker(t); other != nil {
		s.give(other, t)
	} else if s.isTrustedFailure(t) { // it was only a sample
		s.takeBack(t)
	}
}

// distribute gives out what can be given: doubted failures first, then new addresses.
func (s *jobState) distribute() {
	s.openMore()
	s.retryDoubted()
	for ; len(s.waiting) > 0; s.waiting = s.waiting[1:] {
		t := s.waiting[0]
		if s.open[t.node.Key] != t || t.holder != nil || len(t.failedBy) > 0 {
			continue // a late record has come
		}
		w, _ := s.pickWorker(t)
		if w == nil {
			return
		}
		s.give(w, t)
	}
}

// pickWorker returns the next worker that may take t and has room for it. If it
// returns none, later says whether one would, given room. Suspect workers count
// only where there is no other.
func (s *jobState) pickWorker(t *task) (w *workerState, later bool) {
	for _, suspect := range []bool{false, true} {
		for i := range s.workers {
			at := (s.turn + i) % len(s.workers)
			w := s.workers[at]
			if !w.active || w == t.holder || w.isSuspect() != suspect || t.hasFailed(w) {
				continue
			}
			if w.given < w.wanted {
				s.turn = at + 1
				return w, true
			}
			later = true
		}
		if later {
			break
		}
	}
	return nil, later
}

func (s *jobState) give(w *workerState, t *task) {
	s.unassign(t)
	t.holder, t.since = w, s.clock
	s.open[t.node.Key], w.tasks[t.node.Key] = t, t
	w.given++
	s.onGive(w.id, t.node)
}

func (s *jobState) unassign(t *task) {
	if t.holder != nil {
		delete(t.holder.tasks, t.node.Key)
		t.holder = nil
	}
}

// takeBack returns t to where it was before its holder got it.
func (s *jobState) takeBack(t *task) {
	holder := t.holder
	s.unassign(t)
	switch {
	case t.kind == controlTask:
		delete(s.open, t.node.Key)
		holder.controls = controlCounts{}
	case len(t.failedBy) > 0:
		delete(s.open, t.node.Key)
		t.fileAsFailure()
	default:
		s.waiting = append(s.waiting, t)
	}
}
