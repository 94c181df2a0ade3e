package crawl

import (
	"cmp"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/size"
)

// runFacts is what a running crawl knows, and its records do not say.
type runFacts struct {
	interrupted     bool
	revisited, gone int // as in [size.Survey]
}

// unvisited counts the peers without a record, by whether they might be dialled.
func (g *Graph) unvisited() (waiting, excluded int) {
	for _, n := range g.nodes {
		switch n.state & (isPeer | visited | barred) {
		case isPeer:
			waiting++
		case isPeer | barred:
			excluded++
		}
	}
	return waiting, excluded
}

// count sizes a crawl that made no walks, or went on to visit every node.
func (g *Graph) count(complete bool, run runFacts) *size.Result {
	lists := newCountedLists(g)
	lists.admit(func(n id) bool { return g.is(n, alive) || g.onlyLeaf(n) })
	waiting, excluded := g.unvisited()
	if complete {
		result := size.Count(lists.survey(run), excluded)
		if result != nil && g.reachedOnlySeeds() {
			result.LowerToBound(size.SeedsOnlyWarning())
			result.AnsweringHigh = 0
		}
		return result
	}
	return size.Unfinished(lists.survey(run), waiting)
}

// reachedOnlySeeds reports whether nodes were named, but none of those answered.
func (g *Graph) reachedOnlySeeds() bool {
	tried := false
	for _, n := range g.nodes {
		if n.named > 0 && n.state&alive != 0 {
			return false
		}
		tried = tried || n.named > 0 && n.state&(visited|skipped) == visited
	}
	return tried
}

func (l *countedLists) survey(run runFacts) size.Survey {
	g := l.graph
	end := cmp.Or(g.last, time.Now())
	_, tables := g.Protocol.(TableLister)
	survey := size.Survey{
		Lists: l, Contacts: g.visits - g.summary.Deferred - g.summary.Untried, Start: cmp.Or(g.first, end), End: end,
		ByReferral: (tables || g.summary.Edges == 0) && 2*g.referrers > g.summary.Reachable,
		Crowds:     l.crowds(), Revisited: run.revisited, Gone: run.gone, Interrupted: run.interrupted,
	}
	if tables {
		survey.Lists = withoutPeers{l}
	}
	return survey
}

// withoutPeers hides routing tables from the checks that take lists for links.
type withoutPeers struct{ size.Lists }

func (withoutPeers) Peers(id) []id { return nil }

// noteTime widens the span of the crawl to hold a visit. Old files give no time.
func (g *Graph) noteTime(t time.Time) {
	if t.IsZero() {
		return
	}
	if g.first.IsZero() || t.Before(g.first) {
		g.first = t
	}
	if t.After(g.last) {
		g.last = t
	}
}

func (r *Report) setSize(result *size.Result) {
	if result == nil {
		if r.Complete {
			r.Estimate = &Estimate{}
		}
		return
	}
	s := result.Size
	r.Size = &s
	if result.AnsweringHigh > 0 {
		r.Estimate = &Estimate{Nodes: s.Answering, Low: result.AnsweringLow, High: result.AnsweringHigh}
	}
	s.Warnings = slices.Clone(s.Warnings) // result may be used again
	if why, ok := r.refusedWarning(); ok && s.Warns(size.Unlisted) {
		s.Warnings = append(s.Warnings, why)
	}
	if closed := r.Errors[string(SilentClose)]; closed > 0 {
		r.warnOfUncounted(silentCloseWarning(closed))
	}
	if 10*r.Untried > r.Discovered {
		r.warnOfUncounted(untriedWarning(r.Untried, r.Discovered))
	} else if r.Untried > 0 && r.Complete && s.High != nil { // any of them may be alive
		s.High = new(*s.High + r.Untried)
		if s.Basis == size.Exact {
			s.Basis = size.Estimate
		}
	}
	if r.Deferred > 0 {
		r.warnOfUncounted(deferredWarning(r.Deferred))
	}
}

// warnOfUncounted lowers the basis of a size that leaves out nodes that may be alive.
func (r *Report) warnOfUncounted(w size.Warning) {
	s := r.Size
	s.Warnings = append(s.Warnings, w)
	if r.Complete {
		s.Basis, s.Low, s.High = size.AtLeast, s.Nodes, nil
	} else if s.Basis == size.Estimate {
		s.Basis = size.Rough
	}
}
