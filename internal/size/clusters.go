package size

import (
	"math"
	"slices"
)

const (
	// nearStays is how many stays of a walk it takes to leave a neighbourhood.
	// Two stays are far if they are further apart, or of different walks.
	nearStays = 10
	// minClustering is the least excess of shared names that counts as clusters.
	minClustering = 1.15
	// minClusteringErrors is low, as the few walkers that left also widen the error.
	minClusteringErrors = 1.5
	// Walks of fewer than shortWalk contacts, where 150 are usual, have so few far pairs that chance would often pass
	// that limit.
	shortWalk, minClusteringErrorsIfShort = 90, 2.5
	// blockStays is short enough for a walker to stay in one cluster.
	blockStays = 30
)

// clustered reports whether the walkers failed to mix. If they mix, far stays of
// one walk share as many names as stays of different walks do.
func (s *sample) clustered() bool {
	var stays, within, withinPairs, betweenPairs sum
	for _, w := range s.walks {
		far := float64(max(len(w.stays)-nearStays, 0))
		stays.add(w.group, float64(len(w.stays)))
		withinPairs.add(w.group, far*(far+1))
	}
	betweenPairs.addPairs(&stays, &stays, 1)
	for n := range Node(s.Len()) {
		s.addFarPairs(&within, s.listers.of(n))
	}
	between := s.sharedNames(slices.Repeat([]float64{1}, len(s.stays)))
	ratio := replicate(s.groups, func(g group) float64 {
		return within.without(g) / withinPairs.without(g) / (between.without(g) / betweenPairs.without(g))
	})
	errors := minClusteringErrors
	if s.hasShortWalks() {
		errors = minClusteringErrorsIfShort
	}
	return ratio.all > math.Log(minClustering) && ratio.all > errors*ratio.logError()
}

func (s *sample) hasShortWalks() bool { return s.Contacts < shortWalk*len(s.walks) }

// addFarPairs counts the ordered pairs of stays that are far apart in one walk.
func (s *sample) addFarPairs(pairs *sum, stays []int32) {
	first, near := 0, 0 // the walk's stays[first:near] are far behind stays[j]
	for j := 1; j < len(stays); j++ {
		if s.walkOf[stays[j]] != s.walkOf[stays[j-1]] {
			first, near = j, j
		}
		for stays[j]-stays[near] >= nearStays {
			near++
		}
		pairs.add(s.groupOf[stays[j]], 2*float64(near-first))
	}
}

// block is a stretch of a walk.
type block struct {
	group group
	stays float64
	// shared sums, over its stays u and all far stays v, the names on both lists ÷ d(u)·d(v).
	shared sum
}

// clusterFactor corrects an estimate for clusters that the walkers sampled
// unevenly. A block's ρ, its shared names per stay, is proportional to how
// densely its cluster was sampled. Meetings follow the mean of ρ where the size
// needs its harmonic mean, so
//
//	c = mean(ρ) × mean(1/ρ)
//
// with each ρ taken as at least a tenth of the mean, since 1/ρ is unsteady below.
func (s *sample) clusterFactor() estimator {
	blocks := s.blocks()
	return func(g group) float64 {
		var stays, shared, inverse float64
		for i := range blocks {
			if b := &blocks[i]; b.group != g {
				stays, shared = stays+b.stays, shared+b.shared.without(g)
			}
		}
		mean := shared / stays
		for i := range blocks {
			if b := &blocks[i]; b.group != g {
				inverse += b.stays / max(b.shared.without(g)/b.stays, mean/10)
			}
		}
		return mean * inverse / stays
	}
}

func (s *sample) blocks() (blocks []block) {
	blockOf, weight := make([]int, 0, len(s.stays)), make([]float64, 0, len(s.stays))
	for _, w := range s.walks {
		first, count := len(blocks), max(1, len(w.stays)/blockStays)
		blocks = append(blocks, slices.Repeat([]block{{group: w.group}}, count)...)
		for i, stay := range w.stays {
			b := first + i*count/len(w.stays)
			blocks[b].stays++
			blockOf, weight = append(blockOf, b), append(weight, 1/stay.degree)
		}
	}
	var others sum
	for n := range Node(s.Len()) {
		listers := s.listers.of(n)
		if len(listers) < 2 {
			continue
		}
		s.sumByGroup(&others, listers, weight)
		for j, i := range listers {
			shared := &blocks[blockOf[i]].shared
			shared.addScaled(&others, weight[i])
			for _, near := range listers[max(0, j-nearStays):min(j+nearStays, len(listers))] {
				if max(near-i, i-near) < nearStays && s.walkOf[near] == s.walkOf[i] {
					shared.add(s.groupOf[i], -weight[i]*weight[near])
				}
			}
		}
	}
	for i, stay := range s.stays { // a list is not compared with itself
		for _, j := range s.staysAt.of(stay.node) {
			if int(j) != i {
				blocks[blockOf[i]].shared.add(s.groupOf[j], -weight[j])
			}
		}
	}
	return blocks
}
