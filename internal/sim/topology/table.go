package topology

import (
	"bytes"
	"math"
	"sort"

	"github.com/horizond/horizond/internal/sys/blocks"
	"github.com/horizond/horizond/internal/text/textfile"
)

// table holds a file of rows with an id in place of each cell's text, so that
// it can be looked at more than once, and cheaply.
type table struct {
	texts *nameList // by id
	kinds []kind    // by id
	rows  blocks.Rows[uint32]
	cells int // in all rows
	first int // rows above it are not part of the table
	// jumps has the first row, and each that is not on the line after the one before.
	jumps blocks.List[place]

	header   []string // nil if there is none
	notation notation
	comments comments
}

// place is where a row is in the file.
type place struct {
	row, line uint32
	blanks    uint32 // lines right above it
}

func (t *table) len() int                { return t.rows.Len() - t.first }
func (t *table) row(i int) []uint32      { return t.rows.At(uint32(t.first + i)) }
func (t *table) text(cell uint32) []byte { return t.texts.At(cell) }

// below returns the table without its first rows.
func (t *table) below(rows int) *table {
	rest := *t
	rest.first += rows
	for i := range rows {
		rest.cells -= len(t.row(i))
	}
	return &rest
}

func (t *table) place(i int) place {
	row := uint32(t.first + i)
	jump := t.jumps.At(sort.Search(t.jumps.Len(), func(j int) bool { return t.jumps.At(j).row > row }) - 1)
	if jump.row == row {
		return jump
	}
	return place{row: row, line: jump.line + row - jump.row}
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
	return textfile.Line{Number: int(t.place(i).line), Text: bytes.Join(cells, []byte{' '})}.Errorf("%w", err)
}
