package topology

import (
	"bytes"
	"cmp"
	"math/bits"
	"slices"
	"strings"
)

// adjacencyFit says whether rows are a node and its neighbours, and not an edge
// with more columns.
func (t *table) adjacencyFit() fit {
	least, most := t.widths()
	if most < 3 {
		return doesNotFit
	}
	heads, seconds := t.column(0), t.column(1)
	var extras, known, repeats int // of the cells past the second
	closed := true                 // every cell also starts a row
	widths := map[int]bool{}
	for i := range t.len() {
		row := t.row(i)
		if len(widths) < 3 && len(row) > 1 {
			widths[len(row)] = true
		}
		for j, cell := range row {
			closed = closed && heads.has(cell)
			if j < 2 {
				continue
			}
			isNode := heads.has(cell) || seconds.has(cell)
			if !isNode && t.kinds[cell] != heads.kind && t.kinds[cell] != seconds.kind {
				return doesNotFit
			}
			extras++
			if isNode {
				known++
			}
			if cell == row[0] || cell == row[j-1] {
				repeats++
			}
		}
	}
	switch {
	case least == most && heads.unique && closed && t.isMutual():
		return fitsExactly
	case least == most && heads.unique && closed && repeats == 0,
		least == most && heads.unique && most > 4 && repeats == 0 && 2*known > extras:
		return mayFit
	case least == most:
		return doesNotFit
	case heads.unique && (closed || len(widths) > 2 && 2*known > extras):
		return fitsExactly
	case heads.unique, len(widths) > 2 && 2*known > extras:
		return mayFit
	}
	return doesNotFit
}

// isMutual reports whether each node's neighbours list it too.
func (t *table) isMutual() bool {
	var sum uint64
	for i := range t.len() {
		row := t.row(i)
		for _, cell := range row[1:] {
			sum += directedHash(row[0], cell)
		}
	}
	return sum == 0
}

// directedHash is the negative of that of the opposite edge, so the hashes of
// edges that go both ways add up to 0.
func directedHash(from, to uint32) uint64 {
	mix := func(a, b uint32) uint64 {
		high, low := bits.Mul64(uint64(a)<<32|uint64(b)^0x9e3779b97f4a7c15, uint64(b)<<32|uint64(a)^0xc2b2ae3d27d4eb4f+1)
		return high ^ low*0xff51afd7ed558ccd
	}
	return mix(from, to) - mix(to, from)
}

func splitList(cell []byte) [][]byte {
	return bytes.FieldsFunc(trimList(cell), func(r rune) bool { return strings.ContainsRune(` ,;|'"`, r) })
}

// hasListCells reports whether the second column holds lists of nodes, as in 1,"2 3 4".
func (t *table) hasListCells() bool {
	if _, most := t.widths(); most != 2 || !slices.Contains(t.kinds, kindWord) && !slices.Contains(t.kinds, kindFraction) {
		return false
	}
	heads := t.column(0)
	if !heads.unique {
		return false
	}
	names := map[string]bool{}
	var listed [][]byte
	for i := range min(t.len(), openingRows) {
		row := t.row(i)
		names[t.texts[row[0]]] = true
		if items := splitList(t.text(row[len(row)-1])); len(items) > 1 && !heads.has(row[len(row)-1]) {
			listed = append(listed, items...)
		}
	}
	nodes := 0
	for _, item := range listed {
		if names[string(item)] || heads.kind != kindWord && kindOf(item) == heads.kind {
			nodes++
		}
	}
	return 2*nodes > len(listed) || len(t.header) > 1 && listHeading.MatchString(t.header[1])
}

// adjacencyGraph links the first cell of each row to those from the given column on.
func (t *table) adjacencyGraph(column int) (*Graph, error) {
	if t.hasListCells() {
		return t.listCellGraph()
	}
	ends := make([]uint32, 0, 2*t.size())
	for i := range t.len() {
		row := t.row(i)
		ends = append(ends, row[0], row[0])
		for _, cell := range row[min(column, len(row)):] {
			if t.kinds[cell] != kindEmpty {
				ends = append(ends, row[0], cell)
			}
		}
	}
	return t.graphOf(ends, func(row []uint32) []uint32 { return row })
}

func (t *table) listCellGraph() (*Graph, error) {
	var b builder
	for i := range t.len() {
		row := t.row(i)
		from := t.text(row[0])
		err := b.node(from, nil)
		for _, cell := range row[1:] {
			for _, to := range splitList(t.text(cell)) {
				err = cmp.Or(err, b.edge(from, to))
			}
		}
		if err != nil {
			return nil, t.rowError(i, err)
		}
	}
	return b.graph(), nil
}
