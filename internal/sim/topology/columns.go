package topology

import (
	"slices"

	"github.com/bits-and-blooms/bitset"
)

// column sums up one column of a table.
type column struct {
	cells    *bitset.BitSet
	distinct int
	kind     kind // of most cells
	unique   bool // no cell repeats
}

func (t *table) column(index int) column {
	c := column{cells: bitset.New(uint(len(t.texts)))}
	for i := range t.len() {
		if row := t.row(i); index < len(row) {
			c.cells.Set(uint(row[index]))
		}
	}
	var kinds [kindData + 1]int
	for cell := range c.cells.EachSet() {
		c.distinct++
		kinds[t.kinds[cell]]++
	}
	c.kind, c.unique = kind(slices.Index(kinds[:], slices.Max(kinds[:]))), c.distinct == t.len()
	return c
}

func (c column) has(cell uint32) bool { return c.cells.Test(uint(cell)) }

// shared returns how many cells both columns have. The two ends of a graph's
// edges share some, unless the graph is bipartite.
func (c column) shared(other column) int { return int(c.cells.IntersectionCardinality(other.cells)) }

// mayPair reports whether both columns can hold the nodes of one graph.
func (c column) mayPair(other column) bool {
	return c.kind == other.kind && (c.kind == kindInteger || c.kind == kindAddress || c.kind == kindWord)
}

// loops counts the rows that have the same cell in both columns.
func (t *table) loops(a, b int) (n int) {
	for i := range t.len() {
		if row := t.row(i); row[a] == row[b] {
			n++
		}
	}
	return n
}

// edgeFormats returns the kinds of edge list that the table may be, by the
// columns that hold its nodes.
func (t *table) edgeFormats() []Format {
	width, _ := t.widths()
	if _, named := namedColumns(t.header); named || width < 3 || t.len() < 2 {
		return []Format{edgeList}
	}
	first, second, third := t.column(0), t.column(1), t.column(2)
	switch {
	case len(t.header) == width-1 && first.unique && second.mayPair(third): // R leaves row names out of the header
		return []Format{indexed}
	case len(t.header) > 2 && weightHeading.MatchString(t.header[2]):
		return []Format{edgeList}
	case len(t.header) > 2 && indexHeading.MatchString(t.header[0]) && first.unique && second.kind == third.kind:
		return []Format{indexed}
	case first.shared(second) > 0:
		if first.unique && t.mayFollowIndex(second, third) {
			return []Format{edgeList, indexed}
		}
		return []Format{edgeList}
	}
	// The first two columns have no node in common.
	switch {
	case first.mayPair(third) && first.kind != second.kind && (second.kind != kindInteger || first.shared(third) > 0),
		first.mayPair(third) && second.kind == kindWord && first.shared(third) > 0:
		return []Format{triples}
	case first.mayPair(third) && (first.shared(third) > 0 && second.distinct > 1 || second.kind == kindWord && second.distinct == 1):
		if first.unique && second.mayPair(third) {
			return []Format{edgeList, triples, indexed}
		}
		return []Format{edgeList, triples}
	case !second.mayPair(third):
		return []Format{edgeList}
	case second.shared(third) > 0 && (first.unique || first.kind != second.kind) && t.loops(1, 2) == 0:
		return []Format{indexed}
	case 4*second.shared(third) > max(second.distinct, third.distinct), first.unique && third.distinct > 1:
		return []Format{edgeList, indexed}
	}
	return []Format{edgeList}
}

// mayFollowIndex reports whether the second and third columns can be edges, after
// row numbers that look like nodes. The other reading is a tree with weights.
func (t *table) mayFollowIndex(second, third column) bool {
	const rareLoops = 20
	switch {
	case !second.mayPair(third) || rareLoops*t.loops(1, 2) > t.len():
		return false
	case t.loops(0, 1) > 0:
		return true
	}
	return third.distinct > 1 && (second.shared(third) > 0 || second.distinct == 1)
}

// columnsOf returns where the nodes are in an edge list of the given format.
func (t *table) columnsOf(format Format) columns {
	width, most := t.widths()
	c, named := namedColumns(t.header)
	switch {
	case named && width == most && width == len(t.header)+1 && (format == indexed || t.hasRowNames(c)):
		return columns{c.from + 1, c.to + 1, c.ports}
	case named:
		return c
	case format == indexed:
		return columns{from: 1, to: 2}
	case format == triples:
		ports := width >= 4 && t.column(0).kind == kindAddress && t.column(1).kind == kindInteger && t.column(3).kind == kindInteger
		return columns{0, 2, ports}
	}
	return columns{from: 0, to: 1}
}

// hasRowNames reports whether the column that the header lacks is the first, as
// R and pandas print a table, and not a weight at the end.
func (t *table) hasRowNames(c columns) bool {
	from, to := t.column(c.from+1), t.column(c.to+1)
	return t.column(0).unique && from.kind == to.kind && (to.distinct > 1 || t.len() == 1 || t.column(0).shared(from) == 0)
}
