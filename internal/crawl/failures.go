package crawl

import (
	"time"

	"github.com/horizond/horizond/internal/size"
)

// A failed contact looks the same whether the node is dead or the path has lost the contact. So a failure is held
// back until three checks have passed:
//
//   - controls.go: a contact that started after it has been answered, so there was no lasting outage.
//   - secondtries.go: second tries of failures like it do not help, or it has had as many tries as that calls for.
//   - overload.go: it did not start among more contacts than the path has been seen to carry.

const (
	// A failure is held about as long as it took, which gives the second tries of its neighbours the time to end.
	minHold = 500 * time.Millisecond
	// maxExcuses bounds how often a node's failure is put down to the path.
	maxExcuses = 5
)

// failureHistory is what is kept of a node's failed tries.
type failureHistory struct {
	class   Class // of the first; empty until one has failed
	tries   int   // that count against the node
	resets  int   // of secondTries, as of the first of those
	excused int   // tries that were put down to the path
	queries int
}

type heldFailure struct {
	*contact
	until time.Time
}

func (q *visits) finishAnswer(c *contact) {
	q.controls.noteAnswer(c)
	if c.failures.class == "" {
		q.load.note(c.load, c.retried)
	}
	q.secondTries.noteAnswer(c.failures, c.retried)
	c.rec.Queries += c.failures.queries
	if c.probed { // it is alive, but the pace does not let it be asked for its lists
		c.rec = unanswered(c.rec, Deferred)
	}
	if c.cutOff {
		q.holdCutOff(c)
	} else {
		q.onRecord(c.rec)
	}
}

// holdCutOff holds back the record of a visit that was cut off, until it is known whether the path did that.
func (q *visits) holdCutOff(c *contact) {
	q.controls.noteFailure(c)
	c.partial, c.failures.queries = new(c.rec), c.rec.Queries
	q.held = append(q.held, heldFailure{c, time.Now()})
}

func (q *visits) finishFailure(c *contact) {
	class, f := Class(c.rec.Error), &c.failures
	if c.probed && class == Deferred { // the pace allowed no second try
		class, c.rec.Error = f.class, string(f.class)
	}
	if class != Timeout && class != Refused && class != Reset { // a host did reply, or none was contacted
		q.onRecord(c.rec)
		return
	}
	if q.onFailure != nil {
		q.onFailure(c.node.Key)
	}
	q.controls.noteFailure(c)
	if f.class == "" {
		q.load.note(c.load, true)
	}
	if f.tries == 0 || f.resets != q.secondTries.resets { // tries under another limit say nothing now
		f.class, f.tries, f.resets = class, 0, q.secondTries.resets
	}
	f.tries, f.queries = f.tries+1, f.queries+c.rec.Queries
	if q.repeatIfExcused(c) {
		return
	}
	if q.secondTries.noteFailure(*f, c.connected) && q.spendSpare() {
		q.samples = append(q.samples, c)
		return
	}
	if q.wantsTry(c) && q.spendSpare() {
		q.repeats = append(q.repeats, c)
		return
	}
	hold := min(max(time.Since(c.startTime), minHold), 2*q.v.cfg.Timeout+minHold)
	q.held = append(q.held, heldFailure{c, time.Now().Add(hold)})
}

// spendSpare takes a contact from the budget, but not the last one, which is kept for the last control.
func (q *visits) spendSpare() bool { return q.v.contacts.Load() > 1 && q.v.spend() }

func (q *visits) wantsTry(c *contact) bool {
	return !c.connected && c.partial == nil && q.secondTries.wantsTry(c.failures)
}

// repeatIfExcused tries c again, outside the budget, if it met an outage or an overload.
func (q *visits) repeatIfExcused(c *contact) bool {
	f := &c.failures
	if !q.controls.overlapsOutage(c) && !q.load.exceeded(c.load) || f.excused == maxExcuses {
		return false
	}
	f.tries, f.excused = 0, f.excused+1
	if c.connected {
		q.onRecord(unanswered(c.rec, Deferred))
	} else {
		q.repeats = append(q.repeats, c)
	}
	return true
}

// releaseFailures goes through the held failures, oldest first. Once idle, no more can be learnt by waiting.
func (q *visits) releaseFailures(idle bool) {
	for now := time.Now(); len(q.held) > 0 && !q.controls.isDown(); q.held = q.held[1:] {
		switch c := q.held[0]; {
		case q.repeatIfExcused(c.contact):
		case q.wantsTry(c.contact) && q.spendSpare():
			q.repeats, idle = append(q.repeats, c.contact), false
		case !q.controls.vouchFor(c.contact) || !idle && now.Before(c.until):
			return
		case c.partial != nil:
			q.onRecord(c.rec)
		default:
			q.secondTries.noteRelease(c.failures)
			c.rec.Queries = c.failures.queries
			q.onRecord(c.rec)
		}
	}
}

// Trouble is what kept a crawl from telling the nodes' silence from its own.
type Trouble struct {
	// Outage is set if the nodes that had answered stopped, and did not come back within [Config.OutageWait].
	Outage bool
	// Overloaded is set if too many live nodes are likely to have lost all their tries.
	Overloaded bool
	// AtOnce is how many visits ran at once in the end.
	AtOnce int
}

// Doubt lowers the basis of the size as far as t calls for.
func (r *Report) Doubt(t Trouble) {
	if r.Size == nil {
		return
	}
	if t.Overloaded {
		r.warnOfUncounted(size.OverloadedWarning(t.AtOnce))
	}
	if t.Outage {
		r.Size.LowerToBound(size.OutageWarning())
		r.Estimate = nil
	}
}
