package topology

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// weights returns the value of each id, which is NaN for what is no number.
func (t *table) weights() []float64 {
	weights := make([]float64, len(t.texts))
	for id := range weights {
		weight, ok := parseWeight(t.text(uint32(id)))
		if !ok {
			weight = math.NaN()
		}
		weights[id] = weight
	}
	return weights
}

// isMatrix reports whether the table has a matrix's values, perhaps after a column
// of names. One that lacks rows counts too, so that it does not pass for edges.
func (t *table) isMatrix() bool {
	n := t.len()
	width, most := t.widths()
	if _, named := namedColumns(t.header); named || width != most || width < 3 || (n <= 2 || n > width) && len(t.texts) > 2 {
		return false
	}
	weights := t.weights()
	return t.hasMatrixValues(weights, 0) || width == n+1 && t.hasMatrixValues(weights, 1)
}

// isSquare reports whether the table has as many columns of numbers as it has rows, perhaps after a column of names.
// Any such table can be a weighted matrix. A narrow one is far more likely a few edges, and does not count.
func (t *table) isSquare() bool {
	width, most := t.widths()
	skip := width - t.len()
	isNarrow := width < 4 || width == 4 && (len(t.header) < 3 || weightHeading.MatchString(t.header[2]))
	if width != most || isNarrow || skip < 0 || skip > 1 {
		return false
	}
	weights := t.weights()
	for i := range t.len() {
		if slices.ContainsFunc(t.row(i)[skip:], func(cell uint32) bool { return math.IsNaN(weights[cell]) }) {
			return false
		}
	}
	return true
}

// headerNamesRows reports whether the header ends with the first cell of each row, in their order. Three rows that
// are numbered like their columns may be edges, as pandas prints them.
func (t *table) headerNamesRows() bool {
	n := t.len()
	if len(t.header) < n || len(t.row(0)) != n+1 || n <= 3 && t.kinds[t.row(0)[0]] == kindInteger {
		return false
	}
	for i, label := range t.header[len(t.header)-n:] {
		if len(t.row(i)) == 0 || t.texts[t.row(i)[0]] != label {
			return false
		}
	}
	return true
}

// headerNamesMostRows reports whether the table may be a labelled matrix with more to it, such as a row of totals or a
// column of remarks. An edge list's header names no node, and few rows if its columns are numbered.
func (t *table) headerNamesMostRows() bool {
	if t.len() >= 2*len(t.header) {
		return false
	}
	labels := map[string]bool{}
	for _, label := range t.header {
		labels[label] = true
	}
	isLabel := func(cell uint32) bool { return labels[t.texts[cell]] }
	words, numbers := 0, 0
	for i := range t.len() {
		row := t.row(i)
		if j := slices.IndexFunc(row, isLabel); j >= 0 && t.kinds[row[j]] != kindInteger {
			words++
		} else if j == 0 {
			numbers++
		}
	}
	return 2*(words+numbers) > t.len() && (words >= 3 || numbers > 3)
}

// hasMatrixValues looks at the cells from the column skip on.
func (t *table) hasMatrixValues(weights []float64, skip int) bool {
	n, width := t.len(), len(t.row(0))-skip
	isSquare := n > 2 && width == n
	binary, symmetric, emptyDiagonal := true, isSquare, n > 2 && n <= width
	for i := range n {
		for j, cell := range t.row(i)[skip:] {
			weight := weights[cell]
			if math.IsNaN(weight) {
				return false
			}
			binary = binary && (weight == 0 || weight == 1)
			symmetric = symmetric && weight == weights[t.row(j)[skip+i]]
			emptyDiagonal = emptyDiagonal && (i != j || weight == 0)
		}
	}
	return binary || symmetric || emptyDiagonal
}

// matrixGraph takes every value but 0 for an edge. Nodes with no names count from 0.
func (t *table) matrixGraph() (*Graph, error) {
	n := t.len()
	skip := min(max(len(t.row(0))-n, 0), 1)
	weights := t.weights()
	var ends []Node
	var labels []nodeLabel
	for i := range n {
		row := t.row(i)
		if len(row) != skip+n {
			return nil, t.rowError(i, fmt.Errorf("a matrix of %d rows needs as many numbers in each", n))
		}
		for j, cell := range row[skip:] {
			if math.IsNaN(weights[cell]) {
				return nil, t.rowError(i, fmt.Errorf("%.20q is not a number", t.text(cell)))
			}
			if weights[cell] != 0 {
				ends = append(ends, Node(i), Node(j))
			}
		}
		var label string
		if skip == 1 {
			label = t.texts[row[0]]
		} else if len(t.header) >= n {
			label = t.header[len(t.header)-n+i]
		}
		if label != "" {
			labels = append(labels, nodeLabel{Node(i), label})
		}
	}
	if skip == 1 && t.columnsInOtherOrder() {
		return nil, errors.New("the matrix has its columns in another order than its rows")
	}
	g := New(n, ends)
	g.setLabels(labels)
	return g, nil
}

// columnsInOtherOrder reports whether the header has a row's name above another row's column.
func (t *table) columnsInOtherOrder() bool {
	if len(t.header) < t.len() {
		return false
	}
	labels := t.header[len(t.header)-t.len():]
	for i, label := range labels {
		if name := t.texts[t.row(i)[0]]; name != label && slices.Contains(labels, name) {
			return true
		}
	}
	return false
}
