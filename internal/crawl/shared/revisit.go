package shared

import (
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
)

// revisitCounts is the check of a long job for churn.
type revisitCounts struct {
	opened     bool
	made, gone int
}

func (s *jobState) openRevisits() {
	if s.revisits.opened || s.spec.Format == 1 {
		return
	}
	s.revisits.opened = true
	for _, n := range s.frontier.Revisits(s.spec.ID) {
		t := &task{node: n, kind: revisitTask}
		s.open[n.Key], s.waiting = t, append(s.waiting, t)
	}
}

func (s *jobState) recordRevisit(w *workerState, rec record.Record) {
	if !s.isTrusted(w) || rec.Error == string(crawl.Deferred) {
		return
	}
	s.revisits.made++
	if !rec.Status.Alive() {
		s.revisits.gone++
	}
}
