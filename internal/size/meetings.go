package size

// minMeetings is the fewest edges between reached nodes that give an estimate.
const minMeetings = 20

// byMeetings estimates the nodes that the walkers can reach from how often two
// of them were at the two ends of an edge. It is nil if they met too seldom.
//
// Let d be the length of a node's list, and D the sum of d over all N nodes. A
// step ends at a node with chance d/D, and tries an edge with chance 1/D. So for
// any weight g of the edges, with the sum G, on average:
//
//	nodes    = Σ 1/d      over n steps       = n·N/D
//	edges    = Σ g        over n′ steps      = n′·G/D
//	meetings = Σ g/(d·d′) over their pairs   = n·n′·G/D²
//
// and N is nodes × edges ÷ meetings, over pairs of steps of different groups.
func (s *sample) byMeetings(lists listKind) (nodes estimator, met int) {
	// Small nodes seldom meet, and walkers seldom take an edge between two hubs.
	// So the steadiest weight grows with d·d′ and then levels off, near where
	// meetings become as common as moves. A first guess finds that knee.
	product := func(dd float64) float64 { return dd }
	stride := strideFor(len(s.stays))
	guess, met := s.meetings(lists, product, stride)
	met *= stride
	if met < minMeetings {
		return nil, met
	}
	knee := 4 * s.edges(lists, product).all / (guess.all * float64(stride))
	weight := func(dd float64) float64 { return dd / (dd + knee) }

	var pairs sum
	pairs.addPairs(s.nodes(), s.edges(lists, weight), 1)
	meetings, _ := s.meetings(lists, weight, 1)
	return func(g group) float64 { return pairs.without(g) / meetings.without(g) }, met
}

func (s *sample) nodes() *sum {
	var nodes sum
	for _, stay := range s.stays {
		nodes.add(stay.group, stay.steps/stay.degree)
	}
	return &nodes
}

func (s *sample) edges(lists listKind, weight func(dd float64) float64) *sum {
	var edges sum
	for _, w := range s.walks {
		for _, step := range w.steps {
			if step.Outcome == Moved || lists == twoWay && step.Outcome <= BouncedOneWay {
				edges.add(w.group, weight(s.degree(step.From)*s.degree(step.Tried)))
			}
		}
	}
	return &edges
}

// changedEdgeWeight is that of an edge that only one end lists, although lists
// are two-way. If the edge was moved between the two visits, 1 is right. If one
// end came or went, the other could not list it, and 2 is right.
const changedEdgeWeight = 1.5

// meetings sums those at every stride-th node, and returns about how many edges had one.
func (s *sample) meetings(lists listKind, weight func(dd float64) float64, stride int) (meetings *sum, met int) {
	meetings = new(sum)
	var here, there sum
	var others []stay
	for i, stay := range s.stays {
		if int(stay.node)%stride != 0 || s.staysAt.of(stay.node)[0] != int32(i) {
			continue
		}
		here.reset()
		there.reset()
		for _, j := range s.staysAt.of(stay.node) {
			here.add(s.groupOf[j], s.stays[j].steps)
		}
		peers := s.Peers(stay.node)
		others = others[:0]
		for _, j := range s.listers.of(stay.node) { // apart, so that the cache misses overlap
			others = append(others, s.stays[j])
		}
		for k, j := range s.listers.of(stay.node) {
			other := &others[k]
			if here.used == 1<<other.group {
				continue
			}
			dd := stay.degree * other.degree
			if contains(peers, other.node) {
				there.add(other.group, other.steps*weight(dd)/dd)
				if met >= minMeetings*2 || s.staysAt.of(other.node)[0] == j { // repeats matter only while there are few
					met++
				}
			} else if lists == twoWay {
				there.add(other.group, changedEdgeWeight*other.steps*weight(dd)/dd)
			}
		}
		meetings.addPairs(&here, &there, 1)
	}
	return meetings, met / 2
}
