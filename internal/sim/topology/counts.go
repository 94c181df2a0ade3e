package topology

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/horizond/horizond/internal/text/textfile"
)

// counts is what the first lines of a file declare, and the rows below them.
type counts struct {
	nodes, edges int // either may be -1; one number by itself is in nodes
	body         *table
}

// counts reads `NODES EDGES`, on one line or two, `NODES NODES EDGES`, or one number.
func (t *table) counts() (c counts, ok bool) {
	first := t.integers(0)
	switch {
	case t.len() < 2:
		return c, false
	case len(first) == 1 && t.len() > 2 && len(t.integers(1)) == 1 && len(t.row(2)) > 1:
		return counts{first[0], t.integers(1)[0], t.below(2)}, true
	case len(first) == 1:
		return counts{first[0], -1, t.below(1)}, true
	case len(first) == 2, len(first) == 3 && first[0] == first[1]:
		return counts{first[0], first[len(first)-1], t.below(1)}, true
	}
	return c, false
}

// nodeRange sums up the nodes in the first two columns of a table.
type nodeRange struct {
	distinct int
	numbered bool
	highest  int
}

func (t *table) nodeRange() nodeRange {
	r := nodeRange{numbered: true}
	for cell := range t.column(0).cells.Union(t.column(1).cells).EachSet() {
		n, ok := textfile.WholeNumber(t.text(uint32(cell)))
		r = nodeRange{r.distinct + 1, r.numbered && ok, max(r.highest, n)}
	}
	return r
}

// countsFit says whether the first line holds counts. Two numbers may as well be an edge.
func (t *table) countsFit() fit {
	c, ok := t.counts()
	if !ok {
		return doesNotFit
	}
	rows := c.body.len()
	if len(t.row(0)) == 1 {
		if t.adjacencyFit() == fitsExactly && c.nodes != rows || t.comments.adjacency { // the first node has no neighbour
			return doesNotFit
		}
		return mayFit
	}
	if c.nodes == rows && c.body.len() > 2 && c.edges >= rows-1 && c.body.adjacencyFit() == fitsExactly {
		return fitsExactly
	}
	r := c.body.nodeRange()
	edgesFit := c.edges == rows || 2*c.edges == rows && rows > 4
	holdsNodes := r.distinct <= c.nodes && (!r.numbered || r.highest <= c.nodes)
	edgesIsNoNode := !r.numbered || c.edges > r.highest+1
	switch {
	case edgesFit && r.distinct == c.nodes && rows > 2 && (holdsNodes || !c.body.hasCell(t.row(0))),
		edgesFit && holdsNodes && edgesIsNoNode,
		c.nodes == rows && c.edges == r.distinct && c.nodes > r.highest+1: // edges first
		return fitsExactly
	case edgesFit && (holdsNodes && 2*r.distinct > c.nodes || r.distinct == c.nodes && rows > 2),
		edgesIsNoNode && c.edges >= c.nodes-1 && (holdsNodes || r.distinct == c.nodes) && (r.numbered || !c.body.hasCell(t.row(0))),
		edgesIsNoNode && edgesFit && rows > 4 && 4*c.nodes >= 3*r.distinct,
		r.distinct == c.nodes && rows > 4 && c.edges == c.nodes-1 && c.edges > rows:
		return mayFit
	}
	return doesNotFit
}

// hasCell reports whether a row has one of the given cells.
func (t *table) hasCell(cells []uint32) bool {
	for i := range t.len() {
		if slices.ContainsFunc(t.row(i), func(cell uint32) bool { return slices.Contains(cells, cell) }) {
			return true
		}
	}
	return false
}

// countedGraph reads the rows below the counts, and holds the counts against them.
func (t *table) countedGraph() (*Graph, error) {
	c, ok := t.counts()
	if !ok {
		return nil, t.rowError(0, errors.New("the first line must hold the numbers of nodes and edges"))
	}
	format := edgeList
	switch least, most := c.body.widths(); {
	case c.nodes == c.body.len() && c.body.isMatrix():
		format = matrix
	case c.nodes == c.body.len() && c.body.adjacencyFit() == fitsExactly:
		format = adjacency
	case c.edges != c.body.len() && least != most && c.body.adjacencyFit() != doesNotFit:
		format = adjacency
	}
	g, err := c.body.graph(format)
	if err != nil {
		return nil, err
	}
	rows := c.body.len()
	if c.edges < 0 && c.nodes != g.Len() && (c.nodes == rows || c.nodes == g.Edges()) || c.nodes == rows && c.edges == g.Len() && c.edges != rows {
		return g, nil // the count of edges comes first
	}
	if c.edges >= 0 && c.edges != g.Edges() && c.edges != 2*g.Edges() && (c.edges != rows || format != edgeList) {
		return nil, t.rowError(0, errCount("edges", c.edges, g.Edges()))
	}
	// One number alone is believed about nodes without edges only if most have some.
	if c.edges < 0 && c.nodes >= 2*g.Len() || c.nodes > maxDeclared || !g.addIsolated(c.nodes) {
		return nil, t.rowError(0, fmt.Errorf("declares %d nodes but holds %d", c.nodes, g.Len()))
	}
	return g, nil
}

// addIsolated adds the nodes that a graph numbered from 0 or 1 lacks to have
// that many. It reports whether the graph has them then.
func (g *Graph) addIsolated(nodes int) bool {
	if g.Len() >= nodes || g.ids == nil {
		return g.Len() == nodes
	}
	has := make([]bool, nodes+1)
	for n := range Node(g.Len()) {
		number, ok := plainNumber([]byte(g.ids[n]))
		if !ok || number > nodes {
			return false
		}
		has[number] = true
	}
	for number := 1; g.Len() < nodes; number++ {
		if !has[number] {
			g.ids = append(g.ids, strconv.Itoa(number))
			g.addNode(nil)
		}
	}
	return true
}
