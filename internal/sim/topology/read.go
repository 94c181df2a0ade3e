package topology

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"slices"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/text/textfile"
)

const maxName = 256

// Load reads the file at path, or stdin if path is "-".
func Load(path string) (*Graph, error) { return textfile.ReadFile(path, Read) }

// Read reads an edge list, or the output of a crawl. Lines that are taken for a
// title are logged to the default logger.
func Read(r io.Reader) (*Graph, error) {
	b := builder{names: newNames(), to: 1}
	err := record.Scan(r, b.addRecord, b.addLine)
	if err == nil {
		err = b.addOpening()
	}
	if err != nil {
		return nil, err
	}
	g := newGraph(len(b.names.ends), b.ends)
	if g.names = b.names; g.Edges() == 0 {
		return nil, errors.New("holds no edge; each line needs two node names, such as `0 1`")
	}
	return g, nil
}

type builder struct {
	names *names
	ends  []Node

	opening  []row // held back until it is clear which of them are headings
	opened   bool
	from, to int // the columns of an edge's nodes
	fields   [][]byte
}

func (b *builder) addRecord(rec record.Record) error {
	b.opening, b.opened = nil, true // titles above a crawl's own header
	name := rec.Addr.AppendTo(nil)
	from := b.names.node(name)
	for _, addr := range slices.Concat(rec.Peers, rec.Leaves) {
		name = addr.AppendTo(name[:0])
		b.ends = append(b.ends, from, b.names.node(name))
	}
	return nil
}

func (b *builder) addLine(line textfile.Line) error {
	if b.opened {
		b.fields = line.AppendFields(b.fields[:0])
		return b.addEdge(row{line, b.fields})
	}
	line.Text = bytes.Clone(line.Text)
	if b.opening = append(b.opening, row{line, line.AppendFields(nil)}); len(b.opening) < openingRows {
		return nil
	}
	return b.addOpening()
}

func (b *builder) addOpening() error {
	rows := b.opening
	b.opening, b.opened = nil, true
	headings := countHeadings(rows)
	for i, r := range rows {
		if i >= headings {
			if err := b.addEdge(r); err != nil {
				return err
			}
		} else if columns := r.nodeColumns(); columns != nil {
			b.from, b.to = columns[0], columns[1]
		} else {
			slog.Warn("line of the topology taken for a title, not an edge", "line", r.Number)
		}
	}
	return nil
}

func (b *builder) addEdge(r row) error {
	var from, to []byte
	if b.to < len(r.fields) {
		from, to = r.fields[b.from], r.fields[b.to]
	}
	switch {
	case len(from) == 0 || len(to) == 0:
		return r.Errorf("an edge needs two node names")
	case r.Text[0] == '<' && r.Text[len(r.Text)-1] == '>':
		return r.Errorf("this is HTML or XML, not a list of edges")
	case max(len(from), len(to)) > maxName:
		return r.Errorf("a node's name is over the limit of %d bytes", maxName)
	case !bytes.Equal(from, to): // a self-loop does not even name a node
		b.ends = append(b.ends, b.names.node(from), b.names.node(to))
	}
	return nil
}
