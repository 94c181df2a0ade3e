package topology

import (
	"bytes"
	"math"
	"strconv"
	"strings"

	"github.com/horizond/horizond/internal/sys/hugepage"
	"github.com/horizond/horizond/internal/text/textfile"
)

// table holds a file of rows with an id in place of each cell's text, so that
// it can be looked at more than once, and cheaply.
type table struct {
	texts *nameList // by id
	kinds []kind    // by id
	cells []uint32
	// Row i is cells[starts[i]:starts[i+1]]. It is on lines[i], after blanks[i] blank lines.
	starts, lines, blanks []uint32

	header   []string // nil if there is none
	notation notation
	comments comments
}

// kind is what a cell looks like. The names of one graph are mostly of one kind.
type kind uint8

const (
	kindEmpty kind = iota
	kindInteger
	kindFloat // a whole number such as 2.0
	kindFraction
	kindAddress
	kindWord
	kindData // as in {'weight': 1}
)

func kindOf(text []byte) kind {
	switch {
	case len(text) == 0:
		return kindEmpty
	case isDigits(text):
		return kindInteger
	case text[0] == '{' || text[len(text)-1] == '}' || bytes.IndexByte(text, '=') > 0:
		return kindData
	case text[0] > '9':
		return kindWord
	}
	if _, ok := textfile.WholeNumber(text); ok {
		return kindFloat
	}
	if textfile.IsNumber(text) && bytes.Count(text, []byte{'.'}) == 3 {
		return kindAddress
	}
	if _, ok := parseWeight(text); ok {
		return kindFraction
	}
	return kindWord
}

func parseWeight(text []byte) (float64, bool) {
	if n, ok := plainNumber(text); ok {
		return float64(n), true
	}
	f, err := strconv.ParseFloat(strings.Replace(string(text), ",", ".", 1), 64)
	return f, err == nil && !math.IsNaN(f)
}

func (t *table) len() int                { return len(t.lines) }
func (t *table) row(i int) []uint32      { return t.cells[t.starts[i]:t.starts[i+1]] }
func (t *table) text(cell uint32) []byte { return t.texts.at(cell) }

// below returns the table without its first rows.
func (t *table) below(rows int) *table {
	rest := *t
	rest.starts, rest.lines, rest.blanks = t.starts[rows:], t.lines[rows:], t.blanks[rows:]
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
	return textfile.Line{Number: int(t.lines[i]), Text: bytes.Join(cells, []byte{' '})}.Errorf("%w", err)
}

// tableReader fills a table.
type tableReader struct {
	table
	names   *nameTable
	opening []row // held back until it is clear which of them are headings
	opened  bool
	fields  [][]byte
}

func readTable(text *textfile.Reader) (*table, error) {
	r := tableReader{table: table{starts: []uint32{0}, comments: commentsOf(text.Head())}, names: newNameTable()}
	text.JoinQuoted = true
	err := text.Each(r.addLine)
	if err == nil && !r.opened {
		err = r.addOpening()
	}
	if err != nil {
		return nil, err
	}
	r.names.flush()
	t := r.table
	t.texts, t.cells = new(r.names.distinct), r.names.ids
	t.kinds = make([]kind, t.texts.len())
	for id := range t.kinds {
		t.kinds[id] = kindOf(t.text(uint32(id)))
	}
	return &t, nil
}

func (r *tableReader) addLine(line textfile.Line) error {
	if r.opened {
		return r.addRow(line)
	}
	line.Text = bytes.Clone(line.Text)
	if len(bytes.Trim(line.Text, "|-:+= ")) > 0 { // not a rule under a header
		r.opening = append(r.opening, row{Line: line, fields: line.AppendFields(nil)})
	}
	if len(r.opening) < openingRows {
		return nil
	}
	return r.addOpening()
}

func (r *tableReader) addOpening() error {
	rows := r.opening
	r.opening, r.opened, r.notation = nil, true, notationOf(rows)
	for i := range rows {
		fields, links := r.notation.appendFields(nil, rows[i].Line)
		rows[i].fields, rows[i].linked = fields, links > 0 && (!r.notation.isList() || len(fields) == 1)
	}
	titles, header := splitHeadings(rows)
	for _, title := range rows[:titles] {
		warnOfTitle(title.Line)
	}
	rows = rows[titles:]
	if header {
		r.header, rows = rows[0].strings(), rows[1:]
	} else if len(rows) > 0 && len(r.comments.header) == len(rows[0].fields) {
		r.header = r.comments.header
	}
	r.notation.columns = len(r.header)
	for _, row := range rows {
		if err := r.addRow(row.Line); err != nil {
			return err
		}
	}
	return nil
}

func (r *tableReader) addRow(line textfile.Line) error {
	if line.Text[0] == '<' && line.Text[len(line.Text)-1] == '>' {
		return line.Errorf("this is HTML or XML, not a list of edges")
	}
	var links int
	r.fields, links = r.notation.appendFields(r.fields[:0], line)
	if r.names.count()+2*len(r.fields) > maxMentions {
		return line.Errorf("%w", errManyMentions)
	}
	fields := r.fields
	for ; links > 1 && len(fields) > 2; links-- {
		r.addCells(line, fields[:2])
		fields = fields[1:]
	}
	r.addCells(line, fields)
	return nil
}

func (r *tableReader) addCells(line textfile.Line, fields [][]byte) {
	for _, field := range fields {
		r.names.add(field)
	}
	r.starts = append(hugepage.Reserve(r.starts, 1), uint32(r.names.count()))
	r.lines = append(hugepage.Reserve(r.lines, 1), uint32(line.Number))
	r.blanks = append(hugepage.Reserve(r.blanks, 1), uint32(line.Blanks))
}
