package size

import "math"

// links describes the entries of lists, by where they lead.
type links struct {
	// The shares of entries that are dead, that answer but list nobody, and that
	// list others but not the node itself. The rest are two-way.
	dead, silent, oneWay float64
	// degrees counts the nodes by the length of their list.
	degrees map[int]float64
}

// hiddenFactor says by how much the live nodes outnumber those that two-way links
// lead to: a node is hidden if none of its live neighbours lists it.
//
// A two-way link is a dead end with chance u, which solves u = mean((x + b)^(d−1))
// over the ends of links. There x = dead + u·(1 − dead − oneWay) is the share of
// entries that lead nowhere, and b the share that lead on but do not list the node.
// Of the nodes with d entries 1 − x^d are in the network, and 1 − (x + b)^d are found.
func (l links) hiddenFactor() float64 {
	if l.silent+l.oneWay == 0 || len(l.degrees) == 0 {
		return 1
	}
	var u, x, b float64
	for range 8 {
		x, b = l.dead+u*(1-l.dead-l.oneWay), l.oneWay+(1-u)*l.silent
		var ends, deadEnds float64
		for d, nodes := range l.degrees {
			ends += nodes * float64(d)
			deadEnds += nodes * float64(d) * math.Pow(x+b, float64(d-1))
		}
		u = deadEnds / ends
	}
	var found, all float64
	for d, nodes := range l.degrees {
		found += nodes
		all += nodes * (1 - math.Pow(x, float64(d))) / (1 - math.Pow(x+b, float64(d)))
	}
	return all / found
}

// unreachedFactor says by how much the answering nodes outnumber those that the
// walkers can reach. Silent nodes are taken to be linked like the others. hidden
// is the part of the factor that stands for nodes of which no list tells.
func (s *sample) unreachedFactor(lists listKind) (factor estimator, hidden float64) {
	var all, next [Bounced + 1]sum // steps by outcome
	for _, w := range s.walks {
		for i, step := range w.steps {
			all[step.Outcome].add(w.group, 1)
			// The link by which a node was found says nothing of its others.
			if i > 0 && w.steps[i-1].moved() && s.degree(step.From) > 1 {
				next[step.Outcome].add(w.group, 1)
			}
		}
	}
	degrees := map[int]float64{}
	for _, stay := range s.stays {
		// Longer lists hide nothing, and are taken together.
		degrees[min(int(stay.degree), 32)] += stay.steps / stay.degree
	}
	hiddenFactor := func(g group) float64 {
		var steps float64
		for outcome := range next {
			steps += next[outcome].without(g)
		}
		l := links{dead: next[Bounced].without(g) / steps, silent: next[BouncedSilent].without(g) / steps, degrees: degrees}
		if lists != twoWay {
			l.oneWay = next[BouncedOneWay].without(g) / steps
		}
		return l.hiddenFactor()
	}
	return func(g group) float64 {
		listing := all[Moved].without(g) + all[BouncedOneWay].without(g)
		return (1 + all[BouncedSilent].without(g)/listing) * hiddenFactor(g)
	}, hiddenFactor(noGroup)
}
