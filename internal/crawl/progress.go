package crawl

import (
	"time"

	"github.com/horizond/horizond/internal/size"
)

// Progress is how far a crawl has come.
type Progress struct {
	Found, Visited, Queued int
	PerSecond              float64
	// Left is about how long the crawl still takes, or 0 if that is not known. A full crawl may find more to do.
	Left time.Duration
	// Waiting is set during an outage.
	Waiting bool
	// Size is the latest estimate of a crawl with a precision, or nil.
	Size *size.Size
}

// progressMeter measures one run of a crawl, without the records that it resumed from.
type progressMeter struct {
	*Crawl
	start       time.Time
	spentBefore int
}

func newProgressMeter(c *Crawl) progressMeter { return progressMeter{c, time.Now(), c.visitor.spent()} }

func (m progressMeter) read(q *visits) *Progress {
	p := &Progress{
		Found: m.graph.Len(), Visited: m.graph.visits + len(q.held), Queued: q.open + q.waiting() + m.frontier.Len(),
		PerSecond: float64(m.visitor.spent()-m.spentBefore) / time.Since(m.start).Seconds(), Waiting: q.controls.isDown(),
	}
	if m.latest != nil {
		p.Size = new(m.latest.Size)
	}
	if m.graph.summary.Reachable < minAnswers {
		return p
	}
	p.Left = time.Duration(m.contactsLeft(q) / p.PerSecond * float64(time.Second))
	if q.secondTries.byClass[Timeout].failed > 0 { // the last contacts will time out too
		p.Left += m.visitor.cfg.Timeout
	}
	return p
}

func (m progressMeter) contactsLeft(q *visits) float64 {
	left := float64(m.frontier.Len() + q.waiting())
	switch {
	case m.pausing:
		return 0
	case m.walk == nil || !m.walk.active():
	default:
		left = m.walk.planned - float64(m.walk.visits())
	}
	return max(min(left, float64(m.visitor.contacts.Load())), 0)
}
