package topology

import (
	"bytes"

	"github.com/horizond/horizond/internal/text/textfile"
)

// tableReader fills a table.
type tableReader struct {
	table
	names   nameTable
	opening []row // held back until it is clear which of them are headings
	opened  bool
	fields  [][]byte
}

func readTable(text *textfile.Reader) (*table, error) {
	r := tableReader{comments: commentsOf(text.Head())}
	text.JoinQuoted = true
	err := text.Each(r.addLine)
	if err == nil && !r.opened {
		err = r.addOpening()
	}
	if err != nil {
		return nil, err
	}
	t := r.table
	t.texts = r.names.names
	t.kinds = make([]kind, len(t.texts))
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
	if len(r.cells)+2*len(r.fields) > maxMentions {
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
	start := len(r.cells)
	for _, field := range fields {
		r.cells = append(r.cells, r.names.id(field))
	}
	r.rows = append(r.rows, tableRow{uint32(start), uint32(len(r.cells)), uint32(line.Number), uint32(line.Blanks)})
}
