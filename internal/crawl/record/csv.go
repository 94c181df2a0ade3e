package record

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"fmt"
	"slices"
	"strings"

	"github.com/horizond/horizond/internal/text/textfile"
)

func csvHeader() (names []string) {
	for _, f := range fields {
		names = append(names, f.name)
	}
	return names
}

func csvRow(rec *Record) []string {
	row := make([]string, len(fields))
	for i, f := range fields {
		row[i] = f.get(rec)
	}
	return row
}

type csvReader struct {
	header    string
	columns   []int // of each of fields, or -1
	separator rune
	buffer    *bufio.Reader // spares csv.NewReader its own
}

// newCSVReader returns nil if header is not that of a crawl.
func newCSVReader(header textfile.Line) *csvReader {
	names := header.AppendFields(nil)
	for _, needed := range []string{"addr", "status", "peers", "leaves"} {
		if textfile.Column(names, needed) < 0 {
			return nil
		}
	}
	c := &csvReader{header: string(header.Text), separator: rune(header.Separator()), buffer: bufio.NewReader(nil)}
	for _, f := range fields {
		c.columns = append(c.columns, textfile.Column(names, f.name))
	}
	return c
}

// cells reads strict CSV, since an agent's name may look like a comment or a quote.
func (c *csvReader) cells(line []byte) ([]string, error) {
	if c.separator != ' ' && bytes.IndexByte(line, '"') < 0 {
		return strings.Split(string(line), string(c.separator)), nil
	}
	c.buffer.Reset(bytes.NewReader(line))
	row := csv.NewReader(c.buffer)
	row.Comma, row.LazyQuotes, row.TrimLeadingSpace = c.separator, true, c.separator != '\t'
	return row.Read()
}

func (c *csvReader) parse(line textfile.Line, emit func(Record) error) error {
	cells, err := c.cells(line.Text)
	switch {
	case err != nil:
		return err
	case string(line.Text) == c.header:
		return fmt.Errorf("the header is repeated, so %w", errJoined)
	}
	rec, err := c.record(cells)
	switch {
	case line.Unended && c.mayBeCut(cells) && (err != nil || len(cells) <= c.column("rtt_ms")): // which no record lacks
		return ErrCutShort
	case err != nil:
		return err
	}
	return emit(rec)
}

func (c *csvReader) column(name string) int {
	return c.columns[slices.IndexFunc(fields, func(f field) bool { return f.name == name })]
}

// mayBeCut reports whether cells can be the start of a record, as a row of totals cannot.
func (c *csvReader) mayBeCut(cells []string) bool {
	if len(cells) > slices.Max(c.columns) {
		return false
	}
	status := c.column("status")
	return status >= len(cells) || slices.ContainsFunc([]Status{OK, Busy, Unreachable}, func(s Status) bool {
		return string(s) == cells[status] || status == len(cells)-1 && strings.HasPrefix(string(s), cells[status])
	})
}

func (c *csvReader) record(cells []string) (Record, error) {
	var rec Record
	for i, column := range c.columns {
		if column < 0 || column >= len(cells) { // empty cells at the end get lost
			continue
		}
		if text := strings.TrimSpace(cells[column]); text != "" {
			if err := fields[i].set(&rec, text); err != nil {
				return rec, fmt.Errorf("%s: %w", fields[i].name, err)
			}
		}
	}
	return rec, rec.Check()
}
