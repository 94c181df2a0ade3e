package crawl

import (
	"slices"
	"time"

	"github.com/horizond/horizond/internal/node"
)

const (
	// The silence of one node is no sign of an outage.
	minControlNodes, maxControlNodes = 2, 64
	// controlAfter is how long failures may come without any answer before a control is made. During an outage it
	// is the time between controls.
	controlAfter = time.Second
	// So many failures must come before a control, which bounds the cost where hardly any node answers.
	firstControlFailures, failuresPerControl = 8, 50
	maxOpenControls                          = 32
	// minFailedControls must have failed before a crawl gives up, however short its wait.
	minFailedControls = 3
)

// controls tell an outage from dead nodes. A control is a contact with a node that has answered; it is needed only
// when no other contact is being answered.
type controls struct {
	nodes    []node.Node // the next to use comes last
	first    node.Node   // to have answered: a seed, which is less likely than others to have left
	answered int
	open     int

	lastAnswered          int // the latest start of a contact that was answered, as an event's number
	lastFailed            int // the latest end of one that failed
	answerTime            time.Time
	controlTime           time.Time
	failures              int // since the last control
	answeredBeforeControl int // lastAnswered as of the last control before any outage

	// The latest outage lay between these events. downSince is set while it lasts.
	outageFrom, outageUntil int
	downSince               time.Time
	failedControls          int
	gaveUp                  bool
	outOfBudget             bool // so that the last failures went unchecked
}

func (k *controls) isDown() bool { return !k.downSince.IsZero() }

func (k *controls) overlapsOutage(c *contact) bool {
	return c.ended > k.outageFrom && c.started < k.outageUntil
}

// vouchFor reports whether the path has worked since c failed, or no control could tell.
func (k *controls) vouchFor(c *contact) bool {
	return k.lastAnswered > c.ended || k.answered < minControlNodes || len(k.nodes)+k.open == 0
}

func (k *controls) noteFailure(c *contact) { k.lastFailed, k.failures = c.ended, k.failures+1 }

// noteAnswer goes by the start of c, since a visit may end well after the last thing that the node said.
func (k *controls) noteAnswer(c *contact) {
	k.lastAnswered, k.answerTime = max(k.lastAnswered, c.started), time.Now()
	if isOnion := c.node.Key.Name != "" && !c.node.Key.IsID(); !c.isControl && !isOnion {
		if k.answered++; k.answered == 1 {
			k.first = c.node
		}
		k.nodes = append(k.nodes[max(len(k.nodes)-maxControlNodes+1, 0):], c.node)
	}
}

// isDue reports whether to make a control now. idle says that nothing else is left to do.
func (k *controls) isDue(idle bool, timeout time.Duration) bool {
	switch {
	case len(k.nodes) == 0:
		return false
	case k.isDown():
		return k.open < maxOpenControls && (time.Since(k.controlTime) >= controlAfter || k.open+k.failedControls < minFailedControls)
	case k.open > 0 || k.lastAnswered >= k.lastFailed || k.answered < minControlNodes:
		return false
	case idle:
		return true
	}
	return time.Since(k.answerTime) >= controlAfter &&
		(k.controlTime.IsZero() && k.failures >= firstControlFailures || k.failures >= failuresPerControl && time.Since(k.controlTime) >= timeout)
}

func (q *visits) startControl(idle bool) {
	k := &q.controls
	if k.isDown() && time.Since(k.downSince) >= q.v.cfg.OutageWait {
		k.gaveUp = k.failedControls >= minFailedControls || len(k.nodes)+k.open == 0
	}
	if !k.isDue(idle, q.v.cfg.Timeout) {
		return
	}
	// Controls during an outage reach nobody, and so are free.
	if !k.isDown() && !q.spendSpare() && (!idle || !q.v.spend()) {
		if idle {
			k.nodes, k.outOfBudget = nil, true
			q.releaseFailures(idle)
		}
		return
	}
	if !k.isDown() {
		k.answeredBeforeControl = k.lastAnswered
	}
	last := len(k.nodes) - 1
	q.launch(&contact{node: k.nodes[last], isControl: true})
	k.nodes, k.open, k.controlTime, k.failures = k.nodes[:last], k.open+1, time.Now(), 0
}

func (q *visits) finishControl(c *contact) {
	k, log := &q.controls, q.v.cfg.Logger
	k.open--
	if isSkipped(c.rec) { // the pace forbids this node
		return
	}
	k.nodes = slices.Insert(k.nodes, 0, c.node)
	alive := c.rec.Status.Alive()
	switch {
	case c.started < k.outageUntil: // that outage is over
	case k.isDown() && !alive:
		if k.failedControls++; k.failedControls == minFailedControls {
			log.Warn("nodes that had answered are all silent; waiting for the network to come back", "for", q.v.cfg.OutageWait)
		}
	case !alive && k.lastAnswered < c.started:
		k.downSince, k.failedControls, k.nodes = time.Now(), 1, append(k.nodes, k.first)
		q.v.contacts.Add(1)
	case k.isDown() || !alive || c.retried: // answers are back; a session's control may have outlasted the outage
		if k.failedControls >= minFailedControls {
			log.Info("nodes answer again; visiting once more those that failed meanwhile")
		}
		k.outageFrom, k.outageUntil, k.downSince, k.failedControls = k.answeredBeforeControl, q.events, time.Time{}, 0
	}
	if alive {
		k.noteAnswer(c)
	}
}
