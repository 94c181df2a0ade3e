package record

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/horizond/horizond/internal/node"
)

// Format is the kind of an output file.
type Format int

// The formats.
const (
	JSONLines Format = iota
	CSV
	GraphML
)

// FormatOf returns the format that the extension of path stands for.
func FormatOf(path string) (Format, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".jsonl", ".ndjson", ".json":
		return JSONLines, nil
	case ".csv":
		return CSV, nil
	case ".graphml":
		return GraphML, nil
	}
	return 0, fmt.Errorf("%s must end in .jsonl, .csv or .graphml", path)
}

// Writer writes records as they come. A failure to write sticks, and is returned
// by Flush and Close.
type Writer struct {
	format Format
	file   io.WriteCloser
	out    *bufio.Writer
	json   *json.Encoder
	csv    *csv.Writer
	// onAnswer is called for each record of a node that answered, if it is set.
	onAnswer func()
}

// Create starts the file at path anew, in the format of its extension. A file
// with content is left as it is until the record of a node that answered is written.
func Create(path string) (*Writer, error) {
	format, err := FormatOf(path)
	if err != nil {
		return nil, err
	}
	file, err := openReplacement(path)
	if err != nil {
		return nil, err
	}
	w := newWriter(file, format)
	w.onAnswer = file.start
	return w, nil
}

func newWriter(file io.WriteCloser, format Format) *Writer {
	out := bufio.NewWriterSize(file, 64<<10)
	w := &Writer{format: format, file: file, out: out, json: json.NewEncoder(out), csv: csv.NewWriter(out)}
	switch format {
	case CSV:
		_ = w.csv.Write(csvHeader())
	case GraphML:
		writeGraphMLStart(out)
	}
	return w
}

// Write adds the record of a visit.
func (w *Writer) Write(rec Record) {
	if w.onAnswer != nil && rec.Status.Alive() {
		w.onAnswer()
	}
	switch w.format {
	case JSONLines:
		rec.Peers, rec.Leaves = orEmpty(rec.Peers), orEmpty(rec.Leaves)
		_ = w.json.Encode(&rec)
	case CSV:
		_ = w.csv.Write(csvRow(&rec))
	case GraphML:
		writeGraphMLNode(w.out, &rec)
	}
}

// Edge adds an edge to GraphML. The other formats have it in their records.
func (w *Writer) Edge(a, b node.Key) {
	if w.format == GraphML {
		fmt.Fprintf(w.out, `<edge source="%s" target="%s"/>`+"\n", escape(a.String()), escape(b.String()))
	}
}

// Unvisited adds a node that has no record to GraphML, where each end of an edge
// must be declared.
func (w *Writer) Unvisited(key node.Key, isLeaf bool) {
	if w.format != GraphML {
		return
	}
	status := Unvisited
	if isLeaf {
		status = leaf
	}
	fmt.Fprintf(w.out, `<node id="%s"><data key="status">%s</data></node>`+"\n", escape(key.String()), status)
}

// Flush hands what was written to the system, where it outlives the process.
func (w *Writer) Flush() error {
	w.csv.Flush()
	return w.out.Flush()
}

// Close completes the file.
func (w *Writer) Close() error {
	if w.format == GraphML {
		_, _ = w.out.WriteString("</graph>\n</graphml>\n")
	}
	return cmp.Or(w.Flush(), w.file.Close())
}

// orEmpty makes a list [] in JSON, never null.
func orEmpty(keys []node.Key) []node.Key {
	if keys == nil {
		return []node.Key{}
	}
	return keys
}
