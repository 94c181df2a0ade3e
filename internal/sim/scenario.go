package sim

import (
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/horizond/horizond/internal/sim/topology"
)

// Scenario makes a network hard to count. It is a [CutLists], [StaleCaches],
// [Sybil] or [Churn]. For clusters, see [topology.Clusters].
type Scenario interface {
	populate(Config) (population, error)
}

// population says which nodes there are, and whom they list. The nodes that a
// scenario adds are numbered after those of the graph.
type population interface {
	// ids returns how many node numbers are in use.
	ids() int
	// place returns the node of the graph in whose place id stands, if there is one.
	place(id topology.Node) (topology.Node, bool)
	// occupant returns the node that stands in a place now.
	occupant(place topology.Node) topology.Node
	// present is false for a node that has left, is yet to come or never was.
	present(id topology.Node) bool
	// list returns whom id lists. The caller must not change the slice.
	list(id topology.Node) []topology.Node
}

// plain is the graph as it is. Scenarios embed it.
type plain struct {
	graph *topology.Graph // nil if the nodes have no neighbours
	nodes int
	seed  uint64
}

func plainOf(cfg Config) plain { return plain{cfg.Graph, cfg.Len(), cfg.Seed} }

func (c Config) population() (population, error) {
	_, churns := c.Scenario.(Churn)
	switch {
	case c.Scenario == nil:
		return plainOf(c), nil
	case c.Graph == nil && !churns:
		return nil, errors.New("every scenario but churn needs a network whose nodes list their neighbours")
	}
	return c.Scenario.populate(c)
}

func (p plain) ids() int                                   { return p.nodes }
func (p plain) occupant(place topology.Node) topology.Node { return place }
func (p plain) present(topology.Node) bool                 { return true }

func (p plain) list(id topology.Node) []topology.Node {
	if p.graph == nil {
		return nil
	}
	return p.graph.Neighbours(id)
}

func (p plain) place(id topology.Node) (topology.Node, bool) { return id, int(id) < p.nodes }

// random returns the same numbers whenever it is called for the same node.
func (p plain) random(id topology.Node) *rand.Rand {
	const spread = 0x9e3779b97f4a7c15 // PCG's streams are alike if their seeds are close
	return rand.New(rand.NewPCG(p.seed*spread+1, (uint64(id)+1)*spread))
}

// CutLists has each node list no more than Length of its neighbours: always the
// same ones, picked at random.
type CutLists struct{ Length int }

type cutLists struct {
	plain
	CutLists
}

func (c CutLists) populate(cfg Config) (population, error) { return cutLists{plainOf(cfg), c}, nil }

func (c cutLists) list(id topology.Node) []topology.Node {
	list := c.plain.list(id)
	if len(list) <= c.Length {
		return list
	}
	list = slices.Clone(list)
	c.random(id).Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
	return list[:c.Length]
}
