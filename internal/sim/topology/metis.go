package topology

import (
	"errors"
	"fmt"

	"github.com/horizond/horizond/internal/text/textfile"
)

// metisHeader is `NODES EDGES [FORMAT [WEIGHTS]]`. Line n below it has the
// neighbours of node n, and is blank if there are none.
type metisHeader struct {
	nodes, edges int
	skip         int // a node's size and weights, before its neighbours
	step         int // 2 if each neighbour has a weight
}

func (t *table) metisHeader() (h metisHeader, ok bool) {
	first := t.integers(0)
	if len(first) < 2 || len(first) > 4 || first[0] > maxDeclared {
		return h, false
	}
	first = append(first, 0, 0)
	sizes, nodeWeights, edgeWeights := first[2]/100, first[2]/10%10, first[2]%10
	h = metisHeader{first[0], first[1], sizes + nodeWeights*max(first[3], 1), 1 + edgeWeights}
	return h, max(sizes, nodeWeights, edgeWeights) <= 1
}

// metisFit goes by the counts, which an edge list would meet only by rare chance.
func (t *table) metisFit() fit {
	h, ok := t.metisHeader()
	body := t.below(1)
	if !ok || body.len() < 2 || body.len() > 2*h.nodes {
		return doesNotFit
	}
	neighbours := (body.size() - h.skip*body.len()) / h.step
	if neighbours == 2*h.edges {
		if _, err := t.metisEdges(h); err == nil {
			return fitsExactly
		}
	}
	// One that is cut short or miscounted must not pass for an edge list.
	least, most := body.widths()
	if least != most && h.edges >= h.nodes-1 && body.nodeRange().numbered && body.len() <= h.nodes+1 && t.adjacencyFit() != fitsExactly {
		return mayFit
	}
	return doesNotFit
}

func (t *table) metisGraph() (*Graph, error) {
	h, ok := t.metisHeader()
	if !ok {
		return nil, t.rowError(0, errors.New("METIS starts with the numbers of nodes, at most 10 million, and edges"))
	}
	ends, err := t.metisEdges(h)
	if err != nil {
		return nil, err
	}
	g := New(h.nodes, ends)
	g.first = 1
	return g, nil
}

// metisEdges returns the two ends of each edge, once.
func (t *table) metisEdges(h metisHeader) (ends []Node, err error) {
	body := t.below(1)
	nodes := make([]Node, len(t.texts)) // by id, plus 1
	for id := range nodes {
		if n, ok := textfile.WholeNumber(t.text(uint32(id))); ok && n <= h.nodes {
			nodes[id] = Node(n)
		}
	}
	var listed int
	var imbalance uint64 // 0 if each edge is listed from both its ends
	from := -1
	for i := range body.len() {
		from++
		if body.len() < h.nodes { // with a row for each node, blank lines are only spacing
			from += int(body.rows[i].blanks)
		}
		row := body.row(i)
		switch {
		case from >= h.nodes:
			return nil, body.rowError(i, fmt.Errorf("the file declares only %d nodes", h.nodes))
		case len(row) < h.skip || (len(row)-h.skip)%h.step != 0:
			return nil, body.rowError(i, errors.New("a weight that the first line announces is missing"))
		}
		for j := h.skip; j < len(row); j += h.step {
			if nodes[row[j]] == 0 {
				return nil, body.rowError(i, errNoSuchNode(t.text(row[j]), h.nodes))
			}
			to := nodes[row[j]] - 1
			listed++
			imbalance += directedHash(Node(from), to)
			if Node(from) < to {
				ends = append(ends, Node(from), to)
			}
		}
	}
	switch {
	case listed != 2*h.edges:
		return nil, errCount("edges", h.edges, listed/2)
	case imbalance != 0:
		return nil, errors.New("in METIS, each edge is on the lines of both its nodes, and here one is not")
	}
	return ends, nil
}
