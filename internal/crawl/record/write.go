package record

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"io"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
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
}

// Create starts the file at path anew, in the format of its extension.
func Create(path string) (*Writer, error) {
	format, err := FormatOf(path)
	if err != nil {
		return nil, err
	}
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	return newWriter(file, format), nil
}

const graphMLStart = xml.Header + `<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="status" for="node" attr.name="status" attr.type="string"/>
<key id="error" for="node" attr.name="error" attr.type="string"/>
<key id="agent" for="node" attr.name="agent" attr.type="string"/>
<key id="rtt_ms" for="node" attr.name="rtt_ms" attr.type="double"/>
<graph edgedefault="undirected">
`

func newWriter(file io.WriteCloser, format Format) *Writer {
	out := bufio.NewWriterSize(file, 64<<10)
	w := &Writer{format, file, out, json.NewEncoder(out), csv.NewWriter(out)}
	switch format {
	case CSV:
		_ = w.csv.Write([]string{"addr", "status", "error", "agent", "peers", "leaves", "rtt_ms"})
	case GraphML:
		_, _ = out.WriteString(graphMLStart)
	}
	return w
}

// Write adds the record of a visit.
func (w *Writer) Write(rec Record) {
	switch w.format {
	case JSONLines:
		rec.Peers, rec.Leaves = orEmpty(rec.Peers), orEmpty(rec.Leaves)
		_ = w.json.Encode(&rec)
	case CSV:
		_ = w.csv.Write([]string{rec.Addr.String(), string(rec.Status), rec.Error, defuse(rec.Agent),
			join(rec.Peers), join(rec.Leaves), strconv.FormatFloat(rec.RTT, 'f', -1, 64)})
	case GraphML:
		fmt.Fprintf(w.out, `<node id="%s"><data key="status">%s</data><data key="error">%s</data><data key="agent">%s</data><data key="rtt_ms">%g</data></node>`+"\n",
			escape(rec.Addr.String()), rec.Status, escape(rec.Error), escape(defuse(rec.Agent)), rec.RTT)
	}
}

// Edge adds an edge to GraphML. The other formats have it in their records.
func (w *Writer) Edge(a, b netip.AddrPort) {
	if w.format == GraphML {
		fmt.Fprintf(w.out, `<edge source="%s" target="%s"/>`+"\n", escape(a.String()), escape(b.String()))
	}
}

// Unvisited adds a node that has no record to GraphML, where each end of an edge
// must be declared.
func (w *Writer) Unvisited(addr netip.AddrPort, isLeaf bool) {
	if w.format != GraphML {
		return
	}
	status := "unvisited"
	if isLeaf {
		status = "leaf"
	}
	fmt.Fprintf(w.out, `<node id="%s"><data key="status">%s</data></node>`+"\n", escape(addr.String()), status)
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
func orEmpty(addrs []netip.AddrPort) []netip.AddrPort {
	if addrs == nil {
		return []netip.AddrPort{}
	}
	return addrs
}

func join(addrs []netip.AddrPort) string {
	var list []byte
	for _, addr := range addrs {
		list = append(addr.AppendTo(list), ' ')
	}
	return strings.TrimSpace(string(list))
}

func escape(text string) string {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(text))
	return escaped.String()
}

// A cell starts where the text does, and also after a separator if a spreadsheet
// expects another than the comma.
var formulaStart = regexp.MustCompile(`(^|[;\t])([\s"]*[=+\-@])`)

// defuse puts an apostrophe before whatever a spreadsheet would run as a formula.
func defuse(text string) string { return formulaStart.ReplaceAllString(text, "$1'$2") }
