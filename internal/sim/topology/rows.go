package topology

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/horizond/horizond/internal/text/textfile"
)

var descriptions = map[Format]string{
	edgeList:  "edges in the first two columns",
	counted:   "a line of counts and then edges",
	indexed:   "edges after a column of ids",
	triples:   "edges with a relation between their nodes",
	adjacency: "a node and its neighbours on each line",
	matrix:    "an adjacency matrix",
	metis:     "a METIS graph",
}

// readRows reads the formats that are rows of names, and returns which one it was.
func readRows(text *textfile.Reader, format, hint Format) (*Graph, Format, error) {
	t, err := readTable(text)
	if err != nil {
		return nil, format, err
	}
	if t.len() == 0 {
		return New(0, nil), format, nil
	}
	if format == Auto {
		format, err = choose(t.formats(hint), hint)
	}
	if err != nil {
		return nil, format, err
	}
	g, err := t.graph(format)
	if err == nil {
		t.comments.check(g, t.len())
		warnOfOddNames(g.ids)
	}
	return g, format, err
}

func choose(formats []Format, hint Format) (Format, error) {
	if len(formats) == 1 {
		return formats[0], nil
	}
	if slices.Contains(formats, hint) {
		return hint, nil
	}
	var readings []string
	for _, f := range formats {
		readings = append(readings, fmt.Sprintf("%s (%s)", descriptions[f], f))
	}
	return Auto, fmt.Errorf("this can be read as %s; say which with --topology-format", strings.Join(readings, " or as "))
}

// formats returns the formats that the table may be in, at least one.
func (t *table) formats(hint Format) []Format {
	if t.header != nil && (t.isMatrix() || t.headerNamesRows()) {
		return []Format{matrix}
	}
	if t.header != nil {
		return t.bodyFormats(hint)
	}
	fit := t.countsFit()
	switch metisFit := t.metisFit(); {
	case metisFit == fitsExactly && fit == fitsExactly:
		return []Format{counted, metis}
	case metisFit == fitsExactly, metisFit == mayFit && hint == metis && fit != fitsExactly:
		return []Format{metis}
	case fit == fitsExactly:
		return []Format{counted}
	case metisFit == mayFit:
		return append(t.bodyFormats(hint), metis)
	case fit == mayFit && len(t.row(0)) == 1:
		return []Format{counted}
	case fit == mayFit:
		return append(t.bodyFormats(hint), counted)
	}
	return t.bodyFormats(hint)
}

// fit is how well a table suits a format.
type fit int

const (
	doesNotFit fit = iota
	mayFit         // it has the shape, but its counts are off or prove little
	fitsExactly
)

// bodyFormats is formats for a table that has no counts.
func (t *table) bodyFormats(hint Format) []Format {
	_, named := namedColumns(t.header)
	switch {
	case t.notation.isList(), t.hasListCells():
		return []Format{adjacency}
	case named:
		return []Format{edgeList}
	case hint == adjacency, t.comments.adjacency, len(t.header) > 1 && listHeading.MatchString(t.header[1]):
		return []Format{adjacency}
	case t.isMatrix():
		return []Format{edgeList, matrix}
	}
	edges := t.edgeFormats()
	if t.headerNamesMostRows() || t.isSquare() && t.adjacencyFit() != fitsExactly {
		return append(edges, matrix)
	}
	if slices.Contains(edges, triples) && (len(edges) == 1 || hint == triples) {
		return edges
	}
	switch t.adjacencyFit() {
	case fitsExactly:
		return []Format{adjacency}
	case mayFit:
		return append(edges, adjacency)
	}
	return edges
}

func (t *table) graph(format Format) (*Graph, error) {
	switch format {
	case counted:
		return t.countedGraph()
	case adjacency:
		return t.adjacencyGraph(1)
	case matrix:
		return t.matrixGraph()
	case metis:
		return t.metisGraph()
	case triples:
		if least, most := t.widths(); least != most && t.header == nil { // Cytoscape's SIF lists many targets
			return t.adjacencyGraph(2)
		}
	case edgeList, indexed:
	default:
		return nil, errors.New("there is no such format")
	}
	return t.edgeGraph(t.columnsOf(format))
}
