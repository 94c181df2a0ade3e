package topology

import (
	"bytes"
	"regexp"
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
}

var columnName = regexp.MustCompile(
	`(?i)^((from|to|source|target|src|dst|dest|destination|start|end|head|tail)[ _-]?(node|peer|host)?[ _-]?(id|name)?|(node|peer|host|vertex|id|column)[ _-]?[12ab])$`)

func (r row) isPair() bool { return len(r.fields) >= 2 && len(r.fields[0]) > 0 && len(r.fields[1]) > 0 }

// nodeColumns returns the columns that a header has for nodes, at least two, or
// nil if r is no header.
func (r row) nodeColumns() (columns []int) {
	for i, field := range r.fields {
		if columnName.Match(field) {
			columns = append(columns, i)
		}
	}
	if len(columns) < 2 {
		return nil
	}
	return columns
}

// isNumeric is also true of a number alone, which is a broken edge and no title.
func (r row) isNumeric() bool {
	pair := r.fields[:min(len(r.fields), 2)]
	return !slices.ContainsFunc(pair, func(name []byte) bool { return len(name) > 0 && !textfile.IsNumber(name) })
}

// recursIn reports whether one of the row's two names is a node of rows.
func (r row) recursIn(rows []row) bool {
	return r.isPair() && slices.ContainsFunc(rows, func(other row) bool {
		return other.isPair() && slices.ContainsFunc(other.fields[:2], func(name []byte) bool {
			return bytes.Equal(name, r.fields[0]) || bytes.Equal(name, r.fields[1])
		})
	})
}

// countHeadings returns how many of a file's first rows are titles or a header.
func countHeadings(rows []row) int {
	if len(rows) == 0 {
		return 0
	}
	candidates := rows[:min(len(rows), maxHeadings)]
	if i := slices.IndexFunc(candidates, row.isNumeric); i >= 0 {
		candidates = candidates[:i]
	}
	for i, r := range candidates {
		if r.nodeColumns() != nil && !r.recursIn(rows[i+1:]) {
			return i + 1
		}
	}
	typical := rows[len(rows)-1]
	numbered := len(candidates) < len(rows) &&
		!slices.ContainsFunc(rows[len(candidates):], func(r row) bool { return !r.isNumeric() })
	for i, r := range candidates[:min(len(candidates), len(rows)-1)] {
		sameShape := len(r.fields) == len(typical.fields)
		isProse := !sameShape && len(r.fields) > 2 && !textfile.IsNumber(r.fields[2])
		standsOut := !r.isPair() || numbered || isProse || r.Separator() != typical.Separator()
		if !standsOut || (sameShape || !numbered) && r.recursIn(rows[i+1:]) {
			return i
		}
	}
	return min(len(candidates), len(rows)-1)
}
