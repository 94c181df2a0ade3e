package size

import "math"

// Below these a sample says too little for an estimate.
const (
	minWalks    = 4   // that got past their burn-in
	maxLogError = 0.5 // a standard error that makes the interval a factor of seven wide
)

// ampleMeetings make an estimate to which byPaths adds more cost than precision.
const ampleMeetings = 50_000

// strideFor returns which n-th of so many nodes are enough for a check or a guess.
func strideFor(nodes int) int { return 1 + nodes/10_000 }

// FromWalks estimates the size from a survey by random walks, each of which has
// forgotten where it started. It is nil if no node answered.
func FromWalks(survey Survey, walks [][]Step) *Result {
	t := survey.totals()
	if t.answered == 0 {
		return nil
	}
	r, u := survey.lowerBound(t), survey.unreturned(t, strideFor(t.answered))
	if u.kind() == oneWay {
		r.warn(oneWayWarning(u))
	}
	gone := survey.gone(u)
	if gone > 0 {
		r.warn(churnWarning(survey, gone))
	}
	s := newSample(survey, walks)
	m, found := s.model(u)
	if m.clustered {
		r.warn(clustersWarning())
	}
	m.allowance = m.allowance.plus(bothWays(gone / 4))
	if u.kind() == oneWay { // lists of leaves may be cut as well, which nothing would show
		m.forLeaves.up = -math.Log(1-min(u.all.value(), 0.9)) / 2
	} else { // a leaf that came or went is on fewer lists, and so seems to be one of more
		m.forLeaves = bothWays(u.all.value() / 2)
	}
	if !found || !s.fill(r, m) {
		r.warn(smallSampleWarning(survey.Contacts))
		return r
	}
	if m.clustered && s.hasShortWalks() { // most never left the first cluster, so nothing bounds the others
		r.Answering = min(r.AnsweringLow, r.Low)
		r.Nodes, r.Leaves, r.Basis, r.High, r.AnsweringHigh = r.Low, r.Low-r.Answering, AtLeast, nil, 0
	}
	if survey.Interrupted { // the interval holds, so the basis stays
		r.warn(interruptedWarning(survey.Contacts))
	}
	return r
}

// model estimates the answering nodes.
type model struct {
	nodes     estimator
	reachable estimator // the part of them that the walkers can reach
	allowance allowance
	forLeaves allowance // for the leaves alone
	clustered bool
}

// namesLead is how far byNames must lie above the steadier estimate to replace it.
const namesLead = 1.25

// model picks the estimators that suit the lists.
func (s *sample) model(u unreturned) (m model, found bool) {
	if len(s.walks) < minWalks {
		return m, false
	}
	if u.kind() == twoWay {
		return s.twoWayModel(u)
	}
	byNames := s.byNames()
	if !s.keptToTwoWayLinks() {
		return byNames, true
	}
	// Two-way links miss the nodes that list a cache, and names those that few list.
	m, found = s.twoWayModel(u)
	if !found || byNames.nodes(noGroup) > m.nodes(noGroup)*namesLead {
		return byNames, true
	}
	return m, true
}

func (s *sample) keptToTwoWayLinks() bool {
	var oneWayMoves share
	for _, w := range s.walks {
		for _, step := range w.steps {
			if step.moved() {
				oneWayMoves.add(step.Outcome == MovedOneWay)
			}
		}
	}
	return !oneWayMoves.exceeds(0.02)
}

// twoWayModel is for walkers that moved along two-way links only.
func (s *sample) twoWayModel(u unreturned) (m model, found bool) {
	linked, met := s.byMeetings(u.kind())
	if linked == nil {
		return m, false
	}
	if u.kind() == twoWay && !u.all.exceeds(0.001) && met < ampleMeetings {
		linked = blend(s.groups, linked, s.byPaths())
	}
	seen := s.coverage()
	strayed := s.strayed(seen)
	m.reachable, m.clustered = linked, s.uneven(seen) || strayed || s.clustered()
	if m.clustered {
		factor := s.clusterFactor()
		m.reachable = func(g group) float64 { return linked(g) * factor(g) }
		m.allowance = allowance{0.05, math.Log(factor(noGroup)) / 4}
	}
	if strayed { // a part that one walker saw may be large, and others unseen
		m.allowance = m.allowance.plus(allowance{up: 0.5})
	}
	m.reachable = replicate(s.groups, m.reachable).value
	unreached, hidden := s.unreachedFactor(u.kind())
	m.nodes = func(g group) float64 { return m.reachable(g) * unreached(g) }
	m.allowance = m.allowance.plus(bothWays(math.Log(hidden) / 3))
	if u.kind() == twoWay { // nodes that came or went make the estimate too high more often than too low
		m.allowance = m.allowance.plus(allowance{down: u.all.value(), up: u.all.value() / 4})
	}
	return m, true
}

// fill replaces the lower bound in r by an estimate, if the sample allows one.
func (s *sample) fill(r *Result, m model) bool {
	answering := replicate(s.groups, m.nodes)
	if !(answering.logError() <= maxLogError) {
		return false
	}
	low, high := answering.interval(m.allowance)
	if high < float64(r.Answering) { // more answered than the model allows
		return false
	}
	leaves, leavesError := s.leaves(m.reachable, answering.value)
	all := replicate(s.groups, func(g group) float64 { return answering.value(g) + leaves(g) })
	if !(all.logError() <= maxLogError) {
		return false
	}
	seen := r.Nodes
	crowded, _ := s.crowdedPorts() // each crowd may be one party
	r.AnsweringLow, r.AnsweringHigh = max(r.Answering, round(low)-crowded), round(math.Ceil(high))
	r.Answering, r.Leaves = max(r.Answering, round(answering.value(noGroup))), max(r.Leaves, round(leaves(noGroup)))
	r.Nodes = r.Answering + r.Leaves
	share := float64(r.Leaves) / float64(r.Nodes)
	forLeaves := bothWays(leavesError / float64(r.Nodes)).plus(allowance{share * m.forLeaves.down, share * m.forLeaves.up})
	low, high = all.interval(m.allowance.plus(forLeaves))
	r.setRange(min(max(seen, round(low)-crowded), r.Nodes), max(round(math.Ceil(high)), r.Nodes+1))
	return true
}
