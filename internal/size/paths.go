package size

import "math"

// byPaths estimates the same as byMeetings, from the names that two reached
// nodes both list. Those are paths of two edges, which are far more common than
// meetings, but it needs whole lists.
//
// With g(v) = d(v)^¼, h = g/d, and P the sum of g(u)·g(v) over all paths u–x–v:
//
//	nodes  = Σ 1/d                 over n steps                   = n·N/D
//	paths  = Σ (d(x)−1)·g(u)·g(v)  over n′ steps from u by x to v = n′·P/D
//	shared = Σ h(u)·h(v)           over pairs, and names on both  = n·n′·P/D²
//
// Walkers pass only an x that gives a list, so N is nodes × paths ÷ (a·shared),
// where a is the share of the shared names that give one.
func (s *sample) byPaths() estimator {
	var paths, pairs sum
	for _, w := range s.walks {
		for _, step := range w.steps {
			if step.Before != Nowhere {
				paths.add(w.group, (s.degree(step.From)-1)*fourthRoot(s.degree(step.Before)*s.degree(step.Tried)))
			}
		}
	}
	pairs.addPairs(s.nodes(), &paths, 1)

	h := make([]float64, len(s.stays))
	for i, stay := range s.stays {
		h[i] = stay.steps * fourthRoot(stay.degree) / stay.degree
	}
	shared, listing := s.sharedNames(h), s.listingShare(h)
	return func(g group) float64 { return pairs.without(g) / (listing(g) * shared.without(g)) }
}

func fourthRoot(x float64) float64 { return math.Sqrt(math.Sqrt(x)) }

// sharedNames sums weight(u)·weight(v) × the number of names on both lists, over
// ordered pairs of stays of different groups at different nodes.
func (s *sample) sharedNames(weight []float64) *sum {
	var shared, scratch sum
	for n := range Node(s.Len()) {
		if listers := s.listers.of(n); len(listers) > 1 {
			s.sumByGroup(&scratch, listers, weight)
			shared.addPairs(&scratch, &scratch, 1)
		}
		if stays := s.staysAt.of(n); len(stays) > 1 {
			s.sumByGroup(&scratch, stays, weight)
			shared.addPairs(&scratch, &scratch, -s.degree(n))
		}
	}
	return &shared
}

func (s *sample) sumByGroup(into *sum, stays []int32, weight []float64) {
	into.reset()
	for _, i := range stays {
		into.add(s.groupOf[i], weight[i])
	}
}

// listingShare estimates a. A step from x that tries v tests a shared name, with
// the weight g(x)·Σ h(y) over the other groups' stays at a y ≠ x that lists v.
// The plain share of names that answer would be wrong: dead names are the rarer.
func (s *sample) listingShare(h []float64) estimator {
	type try struct {
		from, tried Node
		group       group
	}
	var tries []try
	allListed := true
	for _, w := range s.walks {
		for _, step := range w.steps {
			allListed = allListed && step.Outcome <= BouncedOneWay
			if len(s.listers.of(step.Tried)) > 1 {
				tries = append(tries, try{step.From, step.Tried, w.group})
			}
		}
	}
	if allListed {
		return func(group) float64 { return 1 }
	}
	var one [1]Node
	triesOf := invert(s.Len(), len(tries), func(i int) []Node { return append(one[:0], tries[i].tried) })
	var all, listing, tested, trying, listers, own sum
	for n := range Node(s.Len()) {
		if len(triesOf.of(n)) == 0 {
			continue
		}
		tested.reset()
		s.sumByGroup(&listers, s.listers.of(n), h)
		for _, i := range triesOf.of(n) {
			t := tries[i]
			s.sumByGroup(&own, s.staysAt.of(t.from), h)
			trying.reset()
			trying.add(t.group, fourthRoot(s.degree(t.from)))
			tested.addPairs(&trying, &listers, 1)
			tested.addPairs(&trying, &own, -1)
		}
		all.addScaled(&tested, 1)
		if s.degree(n) > 0 {
			listing.addScaled(&tested, 1)
		}
	}
	return func(g group) float64 { return listing.without(g) / all.without(g) }
}
