package kademlia

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"time"
)

// maxTries bounds the tries of a query on a path that loses many. Those that met an outage do not count.
const maxTries = 3

// queue holds a family's requests from when they are made until their callers have been told.
type queue struct {
	waiting []*request // that have no goroutine yet, oldest first
	active  int        // requests that have one, and are not slow
	// overdue holds the slow requests of callers, and the failed ones that have not been judged yet.
	overdue []*request
	// inDoubt counts those of them that will likely be tried again.
	inDoubt int

	controlsOpen int       // that were sent only as such, and are not slow
	lastControl  time.Time // of those
	// These are the numbers of the latest request of a caller, and of the latest that was or prompted a control.
	lastAsked, lastControlled int

	// lost estimates the answers that the path lost for good.
	lost    float64
	answers int

	toldOfOutage, toldOfLoss bool // in the log
}

func (f *family) ask(q Query, c caller) { f.enqueue(&request{Query: q, family: f, caller: c}) }

func (f *family) enqueue(r *request) {
	f.waiting = append(f.waiting, r)
	f.unsent++
}

// dispatch starts waiting requests, as far as the path and the crawl's workers allow.
func (f *family) dispatch(ctx context.Context) {
	for len(f.waiting) > 0 && f.open < f.Config.Workers && f.active < int(f.path.window) && !f.path.isDown() {
		if r := f.waiting[0]; r.caller.waiting() {
			f.launch(ctx, r)
		} else {
			f.unsent--
		}
		f.waiting = f.waiting[1:]
	}
}

func (f *family) launch(ctx context.Context, r *request) {
	f.open, f.active = f.open+1, f.active+1
	patience := f.latency.patience()
	f.running.Go(func() { f.send(ctx, r, patience) })
}

// sendControl asks a node that has answered, ahead of the waiting requests.
func (f *family) sendControl(ctx context.Context) {
	if len(f.path.prompt) == 0 || f.controlsOpen >= controlGroup || f.left() <= 0 {
		return
	}
	f.controlsOpen, f.unsent, f.lastControl = f.controlsOpen+1, f.unsent+1, time.Now()
	f.launch(ctx, &request{To: f.path.nextControlNode(), Ping: f.UnprovenIDs, Target: f.controlTarget, family: f})
}

// onSent numbers a request. It is a control if its node is known to answer promptly.
func (f *family) onSent(ctx context.Context, r *request, at time.Time) {
	f.path.sent++
	r.number, r.sentAt, f.lastSent = f.path.sent, at, at
	f.unsent--
	if r.caller != nil {
		f.lastAsked = r.number
	}
	if took, answered := f.seen.latencyOf(r.To.Key); r.caller == nil || answered && 2*took <= f.latency.patience() {
		r.control = &control{number: r.number, load: f.active}
		f.path.controls, f.lastControlled = append(f.path.controls, r.control), r.number
	} else if r.number >= f.lastControlled+controlEvery {
		f.lastControlled = r.number
		f.sendControl(ctx)
	}
}

// onSlow lets the caller go on. If a control is missed and nothing later has been answered, two more follow, which soon
// tell a chance loss from an outage.
func (f *family) onSlow(ctx context.Context, r *request) {
	f.deactivate(r)
	if r.control != nil {
		f.path.noteMiss(r.control, time.Now())
		if !f.path.isDown() && f.path.lastAnswered < r.number {
			f.sendControl(ctx)
			f.sendControl(ctx)
		}
	}
	if r.caller == nil {
		return
	}
	f.overdue = append(f.overdue, r)
	if r.earlier == nil {
		r.caller.onSlow()
	}
}

// deactivate frees a request's place in the window.
func (f *family) deactivate(r *request) {
	if r.slow {
		return
	}
	r.slow = true
	f.active--
	if r.caller == nil {
		f.controlsOpen--
	}
}

func (f *family) onEnd(ctx context.Context, r *request, e event) {
	f.open--
	r.endedAt, r.err = e.at, e.err
	if r.number > 0 && e.err != nil && !errors.Is(e.err, errNoBudget) {
		if !r.slow {
			f.onSlow(ctx, r)
		}
		r.ended = true // judgeFailures takes it from here
		return
	}
	r.ended = true
	if r.number == 0 {
		f.unsent--
	} else if e.err == nil {
		f.onAnswer(r, e.at)
	}
	if r.slow {
		f.overdue = slices.DeleteFunc(f.overdue, func(other *request) bool { return other == r })
	}
	f.deactivate(r)
	switch {
	case r.caller == nil:
	case r.earlier != nil && errors.Is(e.err, errNoBudget):
		f.giveUp(r.earlier)
	default:
		e.reply.Nodes = f.dialable(answeredAt(r.To, e.reply.Result), e.reply.Nodes)
		r.caller.onEnd(e.reply, e.err)
	}
}

func (f *family) onAnswer(r *request, at time.Time) {
	if f.toldOfOutage {
		f.toldOfOutage = false
		f.Config.Logger.Info("answers are back; asking again the nodes that were silent meanwhile")
	}
	if r.control != nil {
		r.control.missed, r.control.answered = false, true
	}
	f.answers++
	f.latency.add(at.Sub(r.sentAt))
	f.path.noteAnswer(r.number, f.active, at)
	if !r.slow && at.Sub(r.sentAt) <= f.latency.mean && r.caller != nil {
		f.path.addPrompt(r.To)
	}
}

// judgeFailures passes a failure on once a later request has been answered and the controls around it have had their
// time. If those show that the path may have lost it, it tries again instead.
func (f *family) judgeFailures(now time.Time) {
	var judged []*request
	f.inDoubt = 0
	cannotKnow := len(f.path.prompt) == 0 || f.left() <= 0 && !f.path.isDown()
	f.overdue = slices.DeleteFunc(f.overdue, func(r *request) bool {
		r.risk, r.metOutage = f.path.lossAround(r)
		if r.ended && (cannotKnow || !f.path.isDown() && f.path.lastAnswered > r.number && now.Sub(r.sentAt) >= 2*f.latency.patience()) {
			judged = append(judged, r)
			return true
		}
		if r.risk > 0 && r.caller.waiting() {
			f.inDoubt++
		}
		return false
	})
	for _, r := range judged {
		f.retryOrGiveUp(r)
	}
}

// retryOrGiveUp is for a failure whose risk has been judged. The first retry after an outage is outside the budget.
func (f *family) retryOrGiveUp(r *request) {
	tries := r.tries
	if !r.metOutage {
		tries++
	}
	if r.earlier != nil {
		r.risk *= r.earlier.risk
	}
	free := r.metOutage && r.earlier == nil
	if r.risk == 0 || tries == maxTries || !r.caller.waiting() || !free && f.spare() < 1 {
		f.giveUp(r)
		return
	}
	if free && f.Config.Budget > 0 {
		f.budget.Add(1)
	}
	if !r.metOutage && !f.toldOfLoss {
		f.toldOfLoss = true
		f.Config.Logger.Info("nodes that had answered are losing requests, as when a router's table is full; sending fewer at once, and asking again",
			"at_once", int(f.path.window))
	}
	f.enqueue(&request{Query: r.Query, family: f, caller: r.caller, earlier: r, tries: tries})
}

func (f *family) giveUp(r *request) {
	if r.caller.waiting() {
		f.lost += r.risk
	}
	r.caller.onEnd(Reply{}, r.err)
}

// watchPath makes a control while requests await a sign that the path works, and none has come for a while. It reports
// whether an outage has outlasted the crawl's patience or its budget.
func (f *family) watchPath(ctx context.Context, now time.Time) (gaveUp bool) {
	pause, down := f.latency.patience(), f.path.isDown()
	if down {
		pause = max(pause, time.Second)
	}
	if (down || f.path.lastAnswered < f.lastAsked && len(f.overdue) > 0) && min(now.Sub(f.path.lastReply), now.Sub(f.lastControl)) >= pause {
		f.sendControl(ctx)
	}
	if down && !f.toldOfOutage && now.Sub(f.path.downSince) >= 2*pause {
		f.toldOfOutage = true
		f.Config.Logger.Warn("nodes that had answered are all silent; waiting for the network to come back", "for", f.Config.OutageWait)
	}
	return down && f.busy() && (now.Sub(f.path.downSince) >= f.Config.OutageWait || f.left() <= 0 && f.open == 0)
}

// dialable returns the nodes that teller named, without the addresses that the crawl may not dial. A node with a name
// stays even if it has none left, since its record may hold another way to reach it.
func (s *sample) dialable(teller netip.AddrPort, named []Contact) (kept []Contact) {
	barred := func(addr netip.AddrPort) bool { return !s.plan.MayDial(teller, addr) }
	for _, c := range named {
		if c.Key.Name != "" || !barred(c.Key.Addr) {
			c.Addrs = slices.DeleteFunc(slices.Clone(c.Addrs), barred)
			kept = append(kept, c)
		}
	}
	return kept
}
