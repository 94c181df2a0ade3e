package kademlia

import (
	"cmp"
	"math/bits"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/internal/sim/topology"
)

// Tables works out the routing table of any node of a simulation when it is asked for. Each bucket holds a fixed random
// choice of the nodes that fit it, dead ones as readily as live ones. It is safe for concurrent use.
type Tables struct {
	seed       uint64
	bucketSize int
	pointOf    func(topology.Node) Point

	mu      sync.Mutex // guards the fields below
	members *members
	expires time.Time // of members, under churn
}

// NewTables returns the tables of a simulation of so many nodes. pointOf gives a node's point, where that follows from
// its key. If it is nil, the points are random and take about 10 bytes a node, and under churn a newcomer gets the
// point of the node that it replaces.
func NewTables(nodes int, seed uint64, bucketSize int, pointOf func(topology.Node) Point) *Tables {
	t := &Tables{seed: Mix(seed), bucketSize: bucketSize, pointOf: pointOf}
	if pointOf == nil {
		t.members = newMembers(sortedRandomPoints(nodes, seed), nil)
		return t
	}
	sorted := make([]member, nodes)
	for id := range topology.Node(nodes) {
		sorted[id] = member{id, pointOf(id)}
	}
	t.members = sortMembers(sorted)
	return t
}

// Mix is the finaliser of SplitMix64. Simulators use it to give each node traits of its own.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Point returns the point of a node.
func (t *Tables) Point(n sim.Node) Point {
	if t.pointOf != nil {
		return t.pointOf(n.ID)
	}
	return t.members.points[n.Place()]
}

// Bucket returns the nodes in the table of self that share exactly depth bits with it, for a depth from 0 to 63.
func (t *Tables) Bucket(self sim.Node, depth int) []sim.Node {
	table := t.tableOf(self)
	return table.nodes(self, table.appendBucket(nil, depth))
}

// Table returns all nodes in the table of self.
func (t *Tables) Table(self sim.Node) []sim.Node {
	table := t.tableOf(self)
	var ranks []int
	for depth := range table.deepest() + 1 {
		ranks = table.appendBucket(ranks, depth)
	}
	return table.nodes(self, ranks)
}

// Closest returns as many nodes of the table of self as a bucket holds: those nearest to target, in no order.
func (t *Tables) Closest(self sim.Node, target Point) []sim.Node {
	table := t.tableOf(self)
	deepest := table.deepest()
	depth := min(table.self.SharedBits(target), deepest)
	ranks := table.appendBucket(make([]int, 0, 64), depth)
	if len(ranks) == t.bucketSize {
		return table.nodes(self, ranks)
	}
	for deeper := depth + 1; deeper <= deepest; deeper++ {
		ranks = table.appendBucket(ranks, deeper)
	}
	for wider := depth - 1; wider >= 0 && len(ranks) < t.bucketSize; wider-- {
		ranks = table.appendBucket(ranks, wider)
	}
	slices.SortFunc(ranks, func(a, b int) int { return cmp.Compare(table.points[a]^target, table.points[b]^target) })
	return table.nodes(self, ranks[:min(len(ranks), t.bucketSize)])
}

func (t *Tables) tableOf(self sim.Node) simulatedTable {
	return simulatedTable{t.currentMembers(self), t.Point(self), t.seed, t.bucketSize}
}

// currentMembers returns the nodes that are in tables. Where each newcomer has a point of its own, they are sorted anew
// from time to time, the less often the longer that takes. Until then tables are out of date, as real ones are.
func (t *Tables) currentMembers(self sim.Node) *members {
	if t.pointOf == nil || !self.Simulation().Churns() {
		return t.members
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if now := self.Clock().Now(); now.After(t.expires) {
		const lifePerNode = 20 * time.Microsecond
		present := make([]member, len(t.members.points))
		for rank, id := range t.members.ids {
			present[rank] = member{id, t.members.points[rank]}
			if occupant := self.Simulation().Occupant(self.Other(id).Place()).ID; occupant != id {
				present[rank] = member{occupant, t.pointOf(occupant)}
			}
		}
		t.members, t.expires = sortMembers(present), now.Add(time.Duration(len(present))*lifePerNode)
	}
	return t.members
}

type member struct {
	id    topology.Node
	point Point
}

// members are the nodes of a network, ranked by their points. They never change.
type members struct {
	points []Point         // rising
	ids    []topology.Node // by rank; nil if a rank is a place in the simulation
	// firstWith[p] is the first rank whose point, shifted right by shift, is p or more.
	firstWith []uint32
	shift     int
}

func newMembers(points []Point, ids []topology.Node) *members {
	m := &members{points: points, ids: ids, shift: 64 - bits.Len(uint(len(points)/4))}
	for rank, point := range points {
		for Point(len(m.firstWith)) <= point>>m.shift {
			m.firstWith = append(m.firstWith, uint32(rank))
		}
	}
	return m
}

func sortMembers(all []member) *members {
	slices.SortFunc(all, func(a, b member) int { return cmp.Compare(a.point, b.point) })
	points, ids := make([]Point, len(all)), make([]topology.Node, len(all))
	for rank, m := range all {
		points[rank], ids[rank] = m.point, m.id
	}
	return newMembers(points, ids)
}

// sortedRandomPoints needs no sort: sorted uniform numbers are sums of exponential gaps, divided by the sum of all gaps.
func sortedRandomPoints(count int, seed uint64) []Point {
	gaps := func() *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }
	total, random := 0.0, gaps()
	for range count + 1 {
		total += random.ExpFloat64()
	}
	points := make([]Point, count)
	sum, previous, random := 0.0, Point(0), gaps()
	for i := range points {
		sum += random.ExpFloat64()
		points[i] = max(Point(sum/total*(1<<64)), previous+1)
		previous = points[i]
	}
	return points
}

// firstFrom returns the first rank whose point is at least the given one.
func (m *members) firstFrom(point Point) int {
	if point>>m.shift >= Point(len(m.firstWith)) {
		return len(m.points)
	}
	rank := int(m.firstWith[point>>m.shift])
	for rank < len(m.points) && m.points[rank] < point {
		rank++
	}
	return rank
}

// nodes returns the nodes of the given ranks, in the simulation of self.
func (m *members) nodes(self sim.Node, ranks []int) []sim.Node {
	nodes := make([]sim.Node, len(ranks))
	for i, rank := range ranks {
		if m.ids == nil {
			nodes[i] = self.Simulation().Occupant(topology.Node(rank))
		} else {
			nodes[i] = self.Other(m.ids[rank])
		}
	}
	return nodes
}

// simulatedTable is the routing table of the node at self.
type simulatedTable struct {
	*members
	self       Point
	seed       uint64
	bucketSize int
}

// appendBucket appends the ranks of the nodes in one bucket.
func (t simulatedTable) appendBucket(ranks []int, depth int) []int {
	bit := bitAt(depth)
	low := (t.self ^ bit) &^ (bit - 1)
	first, end := t.firstFrom(low), len(t.points)
	if low+bit != 0 {
		end = t.firstFrom(low + bit)
	}
	start, fitting := len(ranks), end-first
	if fitting <= t.bucketSize {
		for rank := first; rank < end; rank++ {
			ranks = append(ranks, rank)
		}
		return ranks
	}
	for draw := Mix(t.seed^uint64(t.self)) + Mix(uint64(depth)); len(ranks)-start < t.bucketSize; draw++ {
		if rank := first + int(Mix(draw)%uint64(fitting)); !slices.Contains(ranks[start:], rank) {
			ranks = append(ranks, rank)
		}
	}
	return ranks
}

// deepest returns the depth of the last bucket that is not empty.
func (t simulatedTable) deepest() int {
	depth, rank := 0, t.firstFrom(t.self)
	for _, neighbour := range t.points[max(rank-1, 0):min(rank+2, len(t.points))] {
		if neighbour != t.self {
			depth = max(depth, t.self.SharedBits(neighbour))
		}
	}
	return depth
}
