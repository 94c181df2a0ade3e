package crawl

import (
	"slices"
	"time"
)

// A silent node would hold up a walker for a whole timeout. So a walker that has waited longer than nearly all answers
// take guesses that the node is dead, and walks on. If the answer comes after all, the walker returns to that step and
// drops all later ones. Its walk is thus the one it would have made by waiting, and slow nodes count like any other.

const (
	firstWait, minWait = time.Second, 50 * time.Millisecond
	// The wait covers this share of the latest answers. Each of the rest wastes the contacts made meanwhile.
	waitQuantile           = 0.95
	minAnswers, maxAnswers = 16, 256
	// guessTimeouts bounds, in timeouts, how far a walker gets ahead of a visit that is put off, as by the pace.
	guessTimeouts = 6

	// On a slow network, walkers are added until the planned contacts take about walkTime, or each walker is left
	// with minContactsPerWalker.
	walkTime             = 21 * time.Second
	minContactsPerWalker = 50
)

// pendingVisit is one that a walker has asked for, and that has no record yet.
type pendingVisit struct {
	since   time.Time // zero until it is sent
	failed  bool      // but that is not certain yet
	walkers []*walker // that have waited for it
}

// guess is a step that took a pending visit for a failure.
type guess struct {
	target id
	before position
	time   time.Time
}

func (k *walker) guessOf(n id) int {
	return slices.IndexFunc(k.guesses, func(g guess) bool { return g.target == n })
}

// await has k wait for the visit of n.
func (w *walk) await(k *walker, n id) {
	visit := w.pending[n]
	if visit == nil {
		visit = new(pendingVisit)
		w.pending[n], w.requests = visit, append(w.requests, n)
	}
	k.waitsFor, k.visit, visit.walkers = n, visit, append(visit.walkers, k)
	if visit.failed {
		w.guess(k)
	}
}

func (w *walk) guess(k *walker) {
	w.hasGuessed = true
	// A wrong guess wastes the budget, and most are wrong while contacts get lost or nobody answers.
	isAnswered := k.answersAtGuess != w.patience.noted || k.at == nowhere
	if w.isLossy || !isAnswered || len(k.guesses) > 0 && time.Since(k.guesses[0].time) > guessTimeouts*w.cfg.Timeout {
		return
	}
	k.answersAtGuess = w.patience.noted
	k.guesses = append(k.guesses, guess{k.waitsFor, k.position, time.Now()})
	w.step(k, k.waitsFor)
}

// expectFailure lets walkers go on from a visit that has failed, while that is being checked.
func (w *walk) expectFailure(n id) {
	if visit := w.pending[n]; visit != nil {
		visit.failed = true
		w.goOn(false)
	}
}

// goOn has each walker guess whose visit has failed or, if overdue is set, has taken long enough.
func (w *walk) goOn(overdue bool) {
	for _, k := range w.walkers {
		if v := k.visit; k.waitsFor != nowhere && (v.failed || overdue && !v.since.IsZero() && time.Since(v.since) > w.patience.wait) {
			w.guess(k)
		}
	}
}

// resume moves the walkers that wanted the record of n.
func (w *walk) resume(n id) {
	w.admit()
	visit := w.pending[n]
	if visit == nil {
		return
	}
	delete(w.pending, n)
	answered := w.graph.is(n, alive)
	if answered {
		w.patience.note(time.Since(visit.since))
	}
	defer w.goOn(false) // an answer lets more walkers guess
	for _, k := range visit.walkers {
		switch i := k.guessOf(n); {
		case k.waitsFor == n:
			w.step(k, n)
		case i < 0: // it has dropped that part of its walk
		case answered:
			k.position, k.guesses = k.guesses[i].before, k.guesses[:i]
			w.step(k, n)
		default:
			k.guesses = slices.Delete(k.guesses, i, i+1)
			if k.waitsFor == nowhere && k.at == nowhere { // it had no seed left to try
				w.advance(k)
			}
		}
	}
}

// tick lets the walkers go on that have waited long enough, and adds walkers if the network is slow.
func (w *walk) tick(loss float64) {
	w.isLossy = loss > 1-waitQuantile
	w.goOn(true)
	perSecond := w.planned / walkTime.Seconds()
	isEarly := len(w.patience.times) >= minAnswers && float64(w.visits()) < w.planned/2
	if isEarly && w.active() && (w.cfg.Rate == 0 || w.cfg.Rate > perSecond) {
		meanWait := w.patience.wait.Seconds() / 2
		w.addWalkers(int(min(perSecond*meanWait, w.planned/minContactsPerWalker, maxWalkers)))
	}
}

// patience learns how long to wait for an answer.
type patience struct {
	wait  time.Duration
	times []time.Duration // of the latest answers
	noted int
}

func (p *patience) note(took time.Duration) {
	p.times = append(p.times[max(len(p.times)-maxAnswers+1, 0):], took)
	if p.noted++; p.noted%minAnswers == 0 {
		sorted := slices.Sorted(slices.Values(p.times))
		p.wait = max(sorted[int(waitQuantile*float64(len(sorted)))], minWait)
	}
}
