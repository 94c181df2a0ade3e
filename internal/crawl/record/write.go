package record

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/klauspost/compress/gzip"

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

// Stdout is the path that stands for the standard output.
const Stdout = "-"

func isGzip(path string) bool { return strings.EqualFold(filepath.Ext(path), ".gz") }

// FormatOf returns the format that the extension of path stands for, before any ".gz".
func FormatOf(path string) (Format, error) {
	if path == Stdout {
		return JSONLines, nil
	}
	switch filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz")) {
	case ".jsonl", ".ndjson", ".json":
		return JSONLines, nil
	case ".csv":
		return CSV, nil
	case ".graphml":
		return GraphML, nil
	}
	return 0, fmt.Errorf("%s must end in .jsonl, .csv or .graphml, with or without .gz, or be -", path)
}

// Writer writes records as they come. A failure to write sticks, and is returned
// by Flush and Close.
type Writer struct {
	format  Format
	path    string // empty for a pipe or a device
	records int

	// Text passes through out, then gzip unless that is nil, then file.
	file io.WriteCloser
	gzip *gzip.Writer
	out  *bufio.Writer
	json *json.Encoder
	csv  *csv.Writer
	// earlier is the file while it still has its earlier content.
	earlier   *replacement
	onOwnFile func()
}

// Create starts the file at path anew, in the format of its extension. A file
// with content is left as it is until the record of a node that answered is written.
func Create(path string) (*Writer, error) {
	format, err := FormatOf(path)
	switch {
	case err != nil:
		return nil, err
	case path == Stdout:
		return newWriter(os.Stdout, format, false), nil
	}
	file, err := openReplacement(path)
	if err != nil {
		return nil, err
	}
	w := newWriter(file, format, isGzip(path))
	if file.isRegular {
		w.path = path
	}
	if !file.started {
		w.earlier = file
	}
	return w, nil
}

// Path returns that of the file.
func (w *Writer) Path() string { return w.path }

// Records returns how many the file has.
func (w *Writer) Records() int { return w.records }

// OnOwnFile has fn called as soon as there is a file that holds these records and no others. For a pipe that is never.
func (w *Writer) OnOwnFile(fn func()) {
	if w.earlier != nil {
		w.onOwnFile = fn
	} else if w.path != "" {
		fn()
	}
}

func newWriter(file io.WriteCloser, format Format, compress bool) *Writer {
	w := &Writer{format: format, file: file, out: bufio.NewWriterSize(file, 64<<10), onOwnFile: func() {}}
	if compress {
		w.gzip = gzip.NewWriter(file)
		w.out.Reset(w.gzip)
	}
	w.json, w.csv = json.NewEncoder(w.out), csv.NewWriter(w.out)
	switch format {
	case CSV:
		_ = w.csv.Write(csvHeader())
	case GraphML:
		writeGraphMLStart(w.out)
	}
	return w
}

// Write adds the record of a visit.
func (w *Writer) Write(rec Record) {
	if w.earlier != nil && rec.Status.Alive() {
		w.earlier.start()
		w.earlier = nil
		w.onOwnFile()
	}
	w.records++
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
	if err := w.out.Flush(); err != nil || w.gzip == nil {
		return err
	}
	return w.gzip.Flush()
}

// Close completes the file.
func (w *Writer) Close() error {
	if w.format == GraphML {
		_, _ = w.out.WriteString("</graph>\n</graphml>\n")
	}
	err := w.Flush()
	if w.gzip != nil {
		err = cmp.Or(err, w.gzip.Close())
	}
	return cmp.Or(err, w.file.Close())
}

// orEmpty makes a list [] in JSON, never null.
func orEmpty(keys []node.Key) []node.Key {
	if keys == nil {
		return []node.Key{}
	}
	return keys
}
