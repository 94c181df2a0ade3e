package sim

import "github.com/horizond/horizond/internal/sim/topology"

// Truth is the size of a simulated network, counted as a crawl counts it.
type Truth struct {
	// Answering counts the live nodes that are no leaves.
	Answering int `json:"answering"`
	// Leaves counts the leaves that one of those has as a neighbour.
	Leaves int `json:"leaves"`
}

// Nodes returns the sum.
func (t Truth) Nodes() int { return t.Answering + t.Leaves }

// Truth returns the size at this moment, with the nodes that no list leads to,
// and without the ports of a [Sybil].
func (s *Simulation) Truth() Truth {
	var truth Truth
	for id := range topology.Node(s.Len()) {
		switch node := s.Occupant(id); {
		case node.answers():
			truth.Answering++
		case node.IsLeaf() && node.isListed():
			truth.Leaves++
		}
	}
	return truth
}

func (n Node) answers() bool {
	fake := n.sim.protocol.Fake
	return !n.IsLeaf() && !n.Dead() && (fake == nil || !fake(n))
}

func (n Node) isListed() bool {
	place, _ := n.sim.population.place(n.ID)
	for _, other := range n.sim.cfg.Graph.Neighbours(place) {
		if n.sim.Occupant(other).answers() {
			return true
		}
	}
	return false
}

// Linked returns the part of the truth that live nodes link to the first node.
// No crawl from there can learn of the rest.
func (s *Simulation) Linked() Truth { return s.LinkedTo(0) }

// LinkedTo is like [Simulation.Linked], for the node at any place in the graph.
func (s *Simulation) LinkedTo(start topology.Node) Truth {
	graph := s.cfg.Graph
	if _, ignoresEdges := s.cfg.Scenario.(StaleCaches); ignoresEdges || graph == nil {
		return s.Truth()
	}
	var truth Truth
	listed := make([]bool, graph.Len())
	for _, level := range graph.Levels(start, func(place topology.Node) bool { return s.Occupant(place).answers() }) {
		truth.Answering += len(level)
		for _, place := range level {
			for _, other := range graph.Neighbours(place) {
				if graph.IsLeaf(other) && !listed[other] {
					listed[other] = true
					truth.Leaves++
				}
			}
		}
	}
	return truth
}
