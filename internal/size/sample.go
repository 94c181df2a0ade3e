package size

import "slices"

// Step is one try of a walker to follow an entry of a list. A walker picks the
// entry at random, but not Before, and stays at From unless it moves. Where
// moves can be retraced, it is thus at each node in proportion to the length of
// its list, however many on that list are dead.
type Step struct {
	// Before is where the walker came from, or what it last bounced off.
	Before, From, Tried Node
	Outcome             Outcome
}

// Outcome says what became of a step.
type Outcome uint8

// The outcomes.
const (
	Moved         Outcome = iota // to a node that lists From
	MovedOneWay                  // to a node that does not
	BouncedOneWay                // off a node that does not
	BouncedSilent                // off a live node that lists no peer
	Bounced                      // off a node that is dead, or not to be visited
)

func (s Step) moved() bool { return s.Outcome <= MovedOneWay }

// End returns where the walker is after the step.
func (s Step) End() Node {
	if s.moved() {
		return s.Tried
	}
	return s.From
}

// sample is a survey's walks, indexed for the estimators. A node is reached if
// a step ended there.
type sample struct {
	Survey
	groups int
	walks  []walk
	// stays are in the order of the walks, and within one in the order of first arrival.
	stays []stay
	// walkOf and groupOf are by stay. They lie apart so that they fit the cache.
	walkOf  []uint16
	groupOf []group
	staysAt multimap // from a node to its stays
	listers multimap // from a node to the stays at the nodes that list it as a peer
}

type walk struct {
	group group
	steps []Step
	stays []stay // a part of sample.stays
}

// stay stands for all steps of one walk that ended at one node.
type stay struct {
	node   Node
	group  group
	steps  float64
	degree float64 // the length of the node's list of peers
}

// newSample leaves out the walks that never moved.
func newSample(survey Survey, walks [][]Step) *sample {
	s := &sample{Survey: survey}
	for _, steps := range walks {
		if slices.ContainsFunc(steps, Step.moved) {
			s.walks = append(s.walks, walk{steps: steps})
		}
	}
	s.groups = min(len(s.walks), maxGroups)
	latest := make([]int32, s.Len()) // a node's latest stay, plus 1
	starts := make([]int, len(s.walks)+1)
	for k := range s.walks {
		w := &s.walks[k]
		w.group = group(k * s.groups / len(s.walks))
		for _, step := range w.steps {
			n := step.End()
			if int(latest[n]) <= starts[k] {
				s.stays = append(s.stays, stay{node: n, group: w.group, degree: s.degree(n)})
				s.walkOf, s.groupOf = append(s.walkOf, uint16(k)), append(s.groupOf, w.group)
				latest[n] = int32(len(s.stays))
			}
			s.stays[latest[n]-1].steps++
		}
		starts[k+1] = len(s.stays)
	}
	for k := range s.walks {
		s.walks[k].stays = s.stays[starts[k]:starts[k+1]]
	}
	var one [1]Node
	s.staysAt = invert(s.Len(), len(s.stays), func(i int) []Node { return append(one[:0], s.stays[i].node) })
	s.listers = invert(s.Len(), len(s.stays), func(i int) []Node { return s.Peers(s.stays[i].node) })
	return s
}

func (s *sample) degree(n Node) float64 { return float64(len(s.Peers(n))) }

// reachedBy returns the only group that reached the node of stay i, or noGroup
// if several did. first is true for one stay of each node.
func (s *sample) reachedBy(i int32) (g group, first bool) {
	stays := s.staysAt.of(s.stays[i].node)
	g = s.groupOf[stays[0]]
	if s.stays[stays[len(stays)-1]].group != g {
		g = noGroup
	}
	return g, stays[0] == i
}

// multimap gives each node some numbers, in rising order.
type multimap struct{ starts, values []int32 }

func (m multimap) of(n Node) []int32 { return m.values[m.starts[n]:m.starts[n+1]] }

// keep takes the numbers away from each node that is not wanted.
func (m *multimap) keep(wanted func(Node) bool) {
	kept := m.values[:0]
	for n := range Node(len(m.starts) - 1) {
		values := m.of(n)
		m.starts[n] = int32(len(kept))
		if len(values) > 0 && wanted(n) {
			kept = append(kept, values...)
		}
	}
	m.starts[len(m.starts)-1], m.values = int32(len(kept)), kept
}

// invert maps each node to those i below count whose keys hold it.
func invert(nodes, count int, keys func(i int) []Node) multimap {
	starts := make([]int32, nodes+1)
	for i := range count {
		for _, n := range keys(i) {
			starts[n]++
		}
	}
	for n := range nodes {
		starts[n+1] += starts[n]
	}
	values := make([]int32, starts[nodes])
	for i := count - 1; i >= 0; i-- {
		for _, n := range keys(i) {
			starts[n]--
			values[starts[n]] = int32(i)
		}
	}
	return multimap{starts, values}
}
