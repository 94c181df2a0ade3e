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

// Truth returns the size at this moment, with the nodes that no list leads to.
func (s *Simulation) Truth() Truth {
	var truth Truth
	for id := range topology.Node(s.Len()) {
		switch node := s.Node(id); {
		case node.answers():
			truth.Answering++
		case node.IsLeaf() && node.isListed():
			truth.Leaves++
		}
	}
	return truth
}

func (n Node) answers() bool { return !n.IsLeaf() && !n.Dead() }

func (n Node) isListed() bool {
	for other := range n.Neighbours() {
		if other.answers() {
			return true
		}
	}
	return false
}
