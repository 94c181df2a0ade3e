package topology

import (
	"bytes"
	"slices"

	"github.com/horizond/horizond/internal/text/textfile"
)

// Since names need not be numbers, a heading can be told from an edge only by
// the rows that follow it.
const (
	maxHeadings = 6
	openingRows = 200
)

type row struct {
	textfile.Line
	fields [][]byte
	linked bool // it has the arrow or colon of the file's notation
}

func (r row) isPair() bool { return len(r.fields) >= 2 && len(r.fields[0]) > 0 && len(r.fields[1]) > 0 }

func (r row) strings() (cells []string) {
	for _, field := range r.fields {
		cells = append(cells, string(field))
	}
	return cells
}

// isHeader reports whether the row names columns, and none of them is a node of the other rows.
func (r row) isHeader(others []row) bool {
	names := r.strings()
	_, named := namedColumns(names)
	return (named || len(names) >= 2 && nodeHeading.MatchString(names[0]) && listHeading.MatchString(names[1])) && !r.recursIn(others)
}

// labelsColumns reports whether the row is the top of a matrix: it has a name
// for each column of the rows below, which hold nothing but numbers.
func (r row) labelsColumns(rows []row) bool {
	labels := r.fields
	if len(labels) > 1 && len(labels[0]) == 0 {
		labels = labels[1:]
	}
	if len(rows) < 3 || len(rows) != len(labels) && len(rows) != len(labels)-1 && len(rows) < openingRows-maxHeadings {
		return false
	}
	if len(rows) == len(labels)-1 && isNoWeight(labels[0]) { // the corner has a name
		labels = labels[1:]
	}
	if names := slices.Sorted(slices.Values(r.strings())); len(slices.Compact(names)) < len(r.fields) {
		return false
	}
	for i, below := range rows {
		values := below.fields
		if len(values) == len(labels)+1 && i < len(labels) && (bytes.Equal(values[0], labels[i]) || !isDigits(labels[i])) {
			values = values[1:]
		}
		if len(values) != len(labels) || len(rows) < min(len(labels), openingRows-maxHeadings) || i >= len(labels) || slices.ContainsFunc(values, isNoWeight) {
			return false
		}
		if weight, _ := parseWeight(values[i]); weight != 0 && len(labels) <= 3 && !bytes.Equal(below.fields[0], labels[i]) {
			return false // a header above three edges
		}
	}
	return len(labels) > 3 || len(rows[0].fields) > 3 || kindOf(labels[0]) == kindWord
}

func isNoWeight(field []byte) bool {
	_, ok := parseWeight(field)
	return !ok
}

// isNumeric is also true of a number alone, which is a broken edge and no title.
func (r row) isNumeric() bool {
	pair := r.fields[:min(len(r.fields), 2)]
	return !slices.ContainsFunc(pair, func(name []byte) bool { return len(name) > 0 && !textfile.IsNumber(name) && kindOf(name) != kindFloat })
}

// recursIn reports whether one of the row's first two names is also one of those of rows.
func (r row) recursIn(rows []row) bool {
	return len(r.fields[0]) > 0 && slices.ContainsFunc(rows, func(other row) bool {
		return slices.ContainsFunc(other.fields[:min(len(other.fields), 2)], func(name []byte) bool {
			return bytes.Equal(name, r.fields[0]) || r.isPair() && bytes.Equal(name, r.fields[1])
		})
	})
}

// splitHeadings returns how many of a file's first rows are titles, and whether
// a header follows them.
func splitHeadings(rows []row) (titles int, header bool) {
	for i, r := range rows[:min(len(rows), maxHeadings)] {
		if r.labelsColumns(rows[i+1:]) || !r.isNumeric() && r.isHeader(slices.Concat(rows[:i], rows[i+1:])) {
			return i, true
		}
		if r.isNumeric() {
			break
		}
	}
	titles = countTitles(rows)
	if marked := slices.IndexFunc(rows[:titles], func(r row) bool { return r.linked }); marked >= 0 {
		return marked, false
	}
	if titles == 0 {
		return 0, false
	}
	// A title with a word for each column, but for one of row names, is a header too.
	last, width := rows[titles-1], len(rows[len(rows)-1].fields)
	if width > 2 && last.Separator() == rows[titles].Separator() && (len(last.fields) == width || len(last.fields) == width-1) && last.Separator() != ' ' {
		return titles - 1, true
	}
	return titles, false
}

// countTitles returns how many of a file's first rows are unlike those below them.
func countTitles(rows []row) int {
	if len(rows) == 0 {
		return 0
	}
	candidates := rows[:min(len(rows), maxHeadings)]
	if i := slices.IndexFunc(candidates, row.isNumeric); i >= 0 {
		candidates = candidates[:i]
	}
	typical := rows[len(rows)-1]
	numbered := len(candidates) < len(rows) &&
		!slices.ContainsFunc(rows[len(candidates):], func(r row) bool { return !r.isNumeric() })
	for i, r := range candidates[:min(len(candidates), len(rows)-1)] {
		below := rows[i+1:]
		sameShape := len(r.fields) == len(typical.fields)
		isProse := !sameShape && len(r.fields) > 2 && !textfile.IsNumber(r.fields[2]) && kindOf(r.fields[2]) != kindData
		otherSeparator := r.Separator() != typical.Separator() && typical.isPair()
		standsOut := !r.isPair() || numbered || isProse || otherSeparator || r.namesNumbers(below)
		if !standsOut || (sameShape || !numbered) && r.recursIn(below) {
			return i
		}
	}
	return min(len(candidates), len(rows)-1)
}

// namesNumbers reports whether the row has a word above a column of numbers.
func (r row) namesNumbers(rows []row) bool {
	for i, field := range r.fields {
		isNumberIn := func(below row) bool {
			return i < len(below.fields) && (textfile.IsNumber(below.fields[i]) || !isNoWeight(below.fields[i]))
		}
		if (len(field) == 0 || kindOf(field) == kindWord) && len(rows) > 2 && !slices.ContainsFunc(rows, func(below row) bool { return !isNumberIn(below) }) {
			return true
		}
	}
	return false
}
