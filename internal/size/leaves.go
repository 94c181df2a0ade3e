package size

import (
	"maps"
	"math"
	"slices"
)

const (
	// manyParents is the class of the leaves on so many lists that none like them is missed.
	manyParents = 7
	// katzError is how far byKatz may be off, as a share of the leaves not seen.
	katzError = 0.05
)

// leafCounts holds f_j, the number of leaves on j lists, for j from 1.
type leafCounts [manyParents + 1]float64

// leaves estimates the number of leaves, where nodes answer of which the walkers
// can reach reachable. It also returns the model's error, in leaves.
func (s *sample) leaves(reachable, nodes estimator) (leaves estimator, modelError float64) {
	parents := invert(s.Len(), len(s.stays), func(i int) []Node { return s.Leaves(s.stays[i].node) })
	parents.keep(func(n Node) bool { return s.Status(n) == Leaf })
	if len(parents.values) == 0 {
		return func(group) float64 { return 0 }, 0
	}
	counts, classes := s.recurrence(parents, manyParents), s.degreeClasses()
	estimate := func(g group) (leaves, modelError float64) {
		var f leafCounts
		for j := 1; j <= manyParents; j++ {
			f[j] = counts[j].without(g)
		}
		return f.total(seenShare(classes, g, reachable(g)) * reachable(g) / nodes(g))
	}
	_, modelError = estimate(noGroup)
	return func(g group) float64 {
		leaves, _ := estimate(g)
		return leaves
	}, modelError
}

// total estimates the leaves, if each entry of a list of leaves was seen with
// chance q. Goodman's estimate is unbiased, but wild for a small q. Katz's is
// steady, but assumes a shape. They are weighted by their errors.
func (f leafCounts) total(q float64) (leaves, modelError float64) {
	var seen float64
	for _, count := range f {
		seen += count
	}
	if seen == f[manyParents] || q >= 1 {
		return seen, 0
	}
	goodman, variance := f.byGoodman(q)
	katz := f.byKatz(q)
	modelError = katzError * max(katz-seen, 1)
	w := modelError * modelError / (modelError*modelError + variance)
	return max(seen, w*goodman+(1-w)*katz), (1 - w) * modelError
}

// byGoodman is Σ f_j·(1 − (1 − 1/q)^j). variance is that of the terms from j = 3
// on, in which it differs from byKatz; it allows for a class that is empty by chance.
func (f leafCounts) byGoodman(q float64) (leaves, variance float64) {
	for j := 1; j < manyParents; j++ {
		term := math.Pow(1-1/q, float64(j))
		leaves += f[j] * (1 - term)
		if j >= 3 {
			variance += term * term * max(f[j], min(1, q*f[j-1]))
		}
	}
	return leaves + f[manyParents], variance
}

// byKatz takes the number m of a leaf's other parents to be binomial, Poisson or
// negative binomial, as its first two factorial moments μ₁ and μ₂ say. With
// c = μ₁ − μ₂/μ₁ and T entries in all lists of leaves:
//
//	leaves = T·mean(1/(1+m)) = T·(1 − (1−c)^(1+μ₁/c)) / (μ₁ + c)
func (f leafCounts) byKatz(q float64) float64 {
	var entries, pairs, triples float64
	for class, count := range f[:manyParents] {
		j := float64(class)
		entries += count * j / q
		pairs += count * j * (j - 1) / (q * q)
		triples += count * j * (j - 1) * (j - 2) / (q * q * q)
	}
	if pairs == 0 {
		return entries + f[manyParents]
	}
	mean := pairs / entries
	// Few triples say little, so c is kept from a fixed m (1) to a geometric one (−μ₁).
	c := min(max(mean-triples/pairs, -mean*0.999), 1)
	if math.Abs(c) < 1e-6 {
		c = 1e-6
	}
	return entries*(1-math.Pow(1-c, 1+mean/c))/(mean+c) + f[manyParents]
}

// degreeClass sums the reached nodes whose lists of peers have one length, and
// the entries of their lists of leaves.
type degreeClass struct {
	degree         float64
	nodes, entries sum
}

func (s *sample) degreeClasses() []*degreeClass {
	classes := map[float64]*degreeClass{}
	for i, stay := range s.stays {
		g, first := s.reachedBy(int32(i))
		if !first {
			continue
		}
		if classes[stay.degree] == nil {
			classes[stay.degree] = &degreeClass{degree: stay.degree}
		}
		classes[stay.degree].nodes.add(g, 1)
		classes[stay.degree].entries.add(g, float64(len(s.Leaves(stay.node))))
	}
	return slices.Collect(maps.Values(classes))
}

// seenShare returns the share of all entries in lists of leaves that were seen.
// A node is reached with chance q = 1 − exp(−λ·d), and Newton's method finds the
// λ for which Σ 1/q over the reached nodes is the number of nodes.
func seenShare(classes []*degreeClass, g group, nodes float64) float64 {
	var reached, lambda, seen, all float64
	for _, c := range classes {
		reached += c.nodes.without(g)
		lambda += c.nodes.without(g) / c.degree / nodes
		seen += c.entries.without(g)
	}
	if reached >= nodes {
		return 1
	}
	for excess := nodes; excess > nodes*1e-6; {
		var slope float64
		excess, all = -nodes, 0
		for _, c := range classes {
			q := -math.Expm1(-lambda * c.degree)
			excess += c.nodes.without(g) / q
			slope += c.nodes.without(g) * c.degree * (1 - q) / (q * q)
			all += c.entries.without(g) / q
		}
		lambda += excess / slope
	}
	return seen / all
}
