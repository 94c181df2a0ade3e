package topology

import (
	"slices"
	"strconv"

	"github.com/horizond/horizond/internal/text/textfile"
)

// edgeGraph reads an edge from each row.
func (t *table) edgeGraph(c columns) (*Graph, error) {
	if c.from > 0 {
		t.warnOfTotals()
	}
	if c.ports || t.comments.bipartite {
		return t.renamedEdgeGraph(c)
	}
	ends := make([]uint32, 0, 2*t.len())
	for i := range t.len() {
		switch row := t.row(i); {
		case len(row) <= c.to:
			return nil, t.rowError(i, errNoName)
		case row[c.from] != row[c.to] || t.kinds[row[c.to]] == kindEmpty: // a self-loop does not even name a node
			ends = append(ends, row[c.from], row[c.to])
		}
	}
	return t.graphOf(ends, func(row []uint32) []uint32 { return []uint32{row[c.from], row[c.to]} })
}

// graphOf makes nodes of the cells in ends, which it overwrites. nodesIn returns
// those of a row, to find the line of a bad name by.
func (t *table) graphOf(ends []uint32, nodesIn func(row []uint32) []uint32) (*Graph, error) {
	// Once a table has been through floating point, 2.0 is the node 2.
	has := func(k kind) bool { return slices.ContainsFunc(ends, func(id uint32) bool { return t.kinds[id] == k }) }
	floatsAreIntegers := has(kindFloat) && !has(kindFraction)
	var names nameTable
	nodes := make([]Node, len(t.texts)) // by id, plus 1
	for i, id := range ends {
		if nodes[id] == 0 {
			name := t.text(id)
			switch {
			case len(name) == 0:
				return nil, t.cellError(id, nodesIn, errNoName)
			case len(name) > maxName:
				return nil, t.cellError(id, nodesIn, errLongName)
			case t.kinds[id] == kindFloat && floatsAreIntegers:
				n, _ := textfile.WholeNumber(name)
				name = strconv.AppendInt(nil, int64(n), 10)
			}
			nodes[id] = names.id(name) + 1
		}
		ends[i] = nodes[id] - 1
	}
	g := New(len(names.names), ends)
	g.ids = names.names
	return g, nil
}

func (t *table) cellError(id uint32, nodesIn func(row []uint32) []uint32, err error) error {
	for i := range t.len() {
		if slices.Contains(nodesIn(t.row(i)), id) {
			return t.rowError(i, err)
		}
	}
	return err
}

// renamedEdgeGraph is edgeGraph where a node's name is more than one cell.
func (t *table) renamedEdgeGraph(c columns) (*Graph, error) {
	var b builder
	var from, to []byte
	for i := range t.len() {
		row := t.row(i)
		if len(row) <= c.to || c.ports && len(row) <= c.to+1 {
			return nil, t.rowError(i, errNoName)
		}
		from, to = append(from[:0], t.text(row[c.from])...), append(to[:0], t.text(row[c.to])...)
		if c.ports {
			from = append(append(from, ':'), t.text(row[c.from+1])...)
			to = append(append(to, ':'), t.text(row[c.to+1])...)
		} else {
			to = append(to, '\'')
		}
		if err := b.edge(from, to); err != nil {
			return nil, t.rowError(i, err)
		}
	}
	return b.graph(), nil
}
