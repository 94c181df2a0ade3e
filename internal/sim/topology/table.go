package topology

import (
	"bytes"
	"math"

	"github.com/horizond/horizond/internal/text/textfile"
)

// table holds a file of rows with an id in place of each cell's text, so that it can be looked at more than once.
type table struct {
	texts []string // by id
	kinds []kind   // by id
	cells []uint32 // of all rows, back to back
	rows  []tableRow

	header   []string // nil if there is none
	notation notation
	comments comments
}

type tableRow struct {
	start, end uint32 // in cells
	line       uint32
	blanks     uint32 // the number of blank lines right above it
}

func (t *table) len() int                { return len(t.rows) }
func (t *table) row(i int) []uint32      { return t.cells[t.rows[i].start:t.rows[i].end] }
func (t *table) text(cell uint32) []byte { return []byte(t.texts[cell]) }

// size returns the number of cells in the rows.
func (t *table) size() int {
	if t.len() == 0 {
		return 0
	}
	return len(t.cells) - int(t.rows[0].start)
}

// below returns the table without its first rows.
func (t *table) below(rows int) *table {
	rest := *t
	rest.rows = t.rows[rows:]
	return &rest
}

// widths returns the fewest and the most cells that a row has.
func (t *table) widths() (least, most int) {
	least = math.MaxInt
	for i := range t.len() {
		least, most = min(least, len(t.row(i))), max(most, len(t.row(i)))
	}
	return least, most
}

// integers returns the values of a row, or nil if it has other cells.
func (t *table) integers(i int) (values []int) {
	for _, cell := range t.row(i) {
		n, ok := textfile.WholeNumber(t.text(cell))
		if !ok {
			return nil
		}
		values = append(values, n)
	}
	return values
}

// rowError names the line of row i in err.
func (t *table) rowError(i int, err error) error {
	var cells [][]byte
	for _, cell := range t.row(i) {
		cells = append(cells, t.text(cell))
	}
	return textfile.Line{Number: int(t.rows[i].line), Text: bytes.Join(cells, []byte{' '})}.Errorf("%w", err)
}
