package size

import "math"

// minStale entries, nearly all dead, show that a crawl ran dry and not that it is whole.
const minStale = 5

// Unfinished returns the lower bound that a crawl gives which left unvisited
// addresses, and made no walks. It is nil if no node answered.
func Unfinished(survey Survey, unvisited int) *Result {
	t := survey.totals()
	if t.answered == 0 {
		return nil
	}
	r := survey.lowerBound(t)
	if u := survey.unreturned(t, 1); u.kind() == oneWay {
		r.warn(oneWayWarning(u))
	}
	r.warn(unfinishedWarning(unvisited))
	return r
}

// Count returns the size after a crawl that visited all that it might, and checks
// it for signs of missed nodes. excluded counts the addresses that it might not
// visit. It is nil if no node answered.
func Count(survey Survey, excluded int) *Result {
	t := survey.totals()
	if t.answered == 0 {
		return nil
	}
	r, u := survey.lowerBound(t), survey.unreturned(t, 1)
	gone := survey.gone(u)
	if gone > 0 {
		r.warn(churnWarning(survey, gone))
	}
	if u.kind() == oneWay || u.all.hits > 0 && gone == 0 {
		r.warn(oneWayWarning(u))
	}
	if excluded > 0 {
		r.warn(excludedWarning(excluded))
	}
	if u.kind() == oneWay {
		return r
	}
	if u.entries >= minStale && u.all.cases == u.all.hits && t.dead >= 4*t.answered {
		r.warn(staleListsWarning(t))
		return r
	}

	// Change makes a crawl miss some nodes, and count others that never met.
	changed := max(gone, 3*u.all.value())
	counted, leftOut := survey.crowdedPorts()
	hidden, hiddenLeaves := survey.hiddenBySilence(t)
	ends := func(count int, hidden float64) (low, high int) {
		drift := round(math.Ceil(changed * float64(count)))
		return max(1, count-drift-counted), count + drift + leftOut + mostHidden(hidden)
	}
	r.AnsweringLow, r.AnsweringHigh = ends(t.answered, hidden)
	if !t.mostlyListed() || excluded > 0 {
		if hidden < 2 { // too few lists to go by
			r.AnsweringLow, r.AnsweringHigh = ends(t.answered, 0)
		}
		return r
	}
	r.setRange(ends(r.Nodes, hidden+hiddenLeaves))
	if r.Basis == Estimate && r.Low == *r.High {
		r.Basis = Exact
	}
	return r
}

// mostHidden bounds a number of hidden nodes, given its expected value. They
// come in bunches, behind one silent hub.
func mostHidden(expected float64) int {
	if expected < 0.01 {
		return 0
	}
	return round(math.Ceil(2*expected + 4*math.Sqrt(expected)))
}

// hiddenBySilence returns how many nodes and leaves are expected to have no live
// neighbours but silent ones.
func (s Survey) hiddenBySilence(t totals) (nodes, leaves float64) {
	if t.silent == 0 || t.silent == t.answered {
		return 0, 0
	}
	var dead, silent share
	degrees, parents := map[int]float64{}, make([]uint8, s.Len())
	for n := range Node(s.Len()) {
		peers := s.Peers(n)
		for _, peer := range peers {
			answered := s.Status(peer) == Answered
			dead.add(!answered)
			silent.add(answered && len(s.Peers(peer)) == 0)
		}
		if len(peers) > 0 {
			degrees[len(peers)]++
		}
		for _, leaf := range s.Leaves(n) {
			parents[leaf] = min(parents[leaf]+1, manyParents)
		}
	}
	var f leafCounts
	for n, count := range parents {
		if count > 0 && s.Status(Node(n)) == Leaf {
			f[count]++
		}
	}
	leaves, _ = f.total(1 - float64(t.silent)/float64(t.answered))
	factor := links{dead: dead.value(), silent: silent.value(), degrees: degrees}.hiddenFactor()
	if !(factor < math.Inf(1)) { // no list leads to another
		factor = 1
	}
	return float64(t.answered) * (factor - 1), max(leaves-float64(t.leaves), 0)
}
