package topology

import (
	"errors"
	"fmt"

	"github.com/horizond/horizond/internal/sys/hugepage"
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
	neighbours := (len(t.cells) - int(body.starts[0]) - h.skip*body.len()) / h.step
	if neighbours == 2*h.edges {
		if _, err := t.metisEnds(h); err == nil {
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
	b, err := t.metisEnds(h)
	if err != nil {
		return nil, err
	}
	return b.graph(), nil
}

func (t *table) metisEnds(h metisHeader) (*numberedBuilder, error) {
	b := &numberedBuilder{nodes: h.nodes}
	body := t.below(1)
	nodes := make([]Node, t.texts.len()) // by id, plus 1
	for id := range nodes {
		if n, ok := textfile.WholeNumber(t.text(uint32(id))); ok && n <= h.nodes {
			nodes[id] = Node(n)
		}
	}
	var oneWay uint64
	from, listed := -1, 0
	for i := range body.len() {
		from++
		if body.len() < h.nodes { // with a row for each node, blank lines are only spacing
			from += int(body.blanks[i])
		}
		row := body.row(i)
		switch {
		case from >= h.nodes:
			return nil, body.rowError(i, fmt.Errorf("the file declares only %d nodes", h.nodes))
		case len(row) < h.skip || (len(row)-h.skip)%h.step != 0:
			return nil, body.rowError(i, errors.New("a weight that the first line announces is missing"))
		}
		for j := h.skip; j < len(row); j += h.step {
			to := nodes[row[j]]
			if to == 0 {
				_, err := b.node(t.text(row[j]))
				return nil, body.rowError(i, err)
			}
			listed++
			oneWay += directedHash(Node(from), to-1)
			if Node(from) < to-1 {
				b.ends = append(hugepage.Reserve(b.ends, 2), Node(from), to-1)
			}
		}
	}
	switch {
	case listed != 2*h.edges:
		return nil, errCount("edges", h.edges, listed/2)
	case oneWay != 0:
		return nil, errors.New("in METIS, each edge is on the lines of both its nodes, and here one is not")
	}
	return b, nil
}
