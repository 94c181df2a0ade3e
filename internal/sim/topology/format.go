package topology

import (
	"bytes"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/text/textfile"
)

// Format is a way to write a graph down, as --topology-format names it.
type Format string

// Auto has the format told by the file's content, helped by its extension.
const Auto Format = "auto"

// The formats that are rows of names, and can look alike.
const (
	edgeList  Format = "edgelist"
	counted   Format = "counted"
	indexed   Format = "indexed"
	triples   Format = "triples"
	adjacency Format = "adjlist"
	matrix    Format = "matrix"
	metis     Format = "metis"
)

// The formats that show themselves in their first lines.
const (
	dimacs       Format = "dimacs"
	pajek        Format = "pajek"
	matrixMarket Format = "mtx"
	graphML      Format = "graphml"
	gexf         Format = "gexf"
	gml          Format = "gml"
	dot          Format = "dot"
	jsonGraph    Format = "json"
	crawlOutput  Format = "crawl"
)

// Formats returns the names of all formats, "auto" first.
func Formats() (names []string) {
	for _, f := range []Format{
		Auto, edgeList, counted, indexed, triples, adjacency, matrix, metis,
		dimacs, pajek, matrixMarket, graphML, gexf, gml, dot, jsonGraph, crawlOutput,
	} {
		names = append(names, string(f))
	}
	return names
}

var extensions = map[string]Format{
	".edges": edgeList, ".edgelist": edgeList, ".el": edgeList, ".ncol": edgeList,
	".adjlist": adjacency, ".adj": adjacency, ".sif": triples,
	".graph": metis, ".metis": metis, ".mtx": counted, ".matrix": matrix, ".mat": matrix,
}

// hintOf returns the format that the extension of path suggests, if any.
func hintOf(path string) Format {
	return extensions[filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz"))]
}

const blankOrComment = `(\s|#.*|//.*|/\*(?s:.*?)\*/)*`

// signatures match the start of a file's text.
var signatures = []struct {
	format Format
	start  *regexp.Regexp
}{
	{matrixMarket, regexp.MustCompile(`(?i)^\s*"?%%?MatrixMarket`)},
	{graphML, regexp.MustCompile(`^\s*(<[?!](?s:.*?))?<(\w+:)?graphml\b`)},
	{gexf, regexp.MustCompile(`^\s*(<[?!](?s:.*?))?<(\w+:)?gexf\b`)},
	{dot, regexp.MustCompile(`(?i)^` + blankOrComment + `(strict\s+)?(di)?graph\b` + blankOrComment + `("(\\.|[^"\\])*"|[^\s{"]*)` + blankOrComment + `\{`)},
	{gml, regexp.MustCompile(`(?i)^(\s|#.*|(creator|version|comment|date|name)\s+("[^"]*"|\S+))*graph\s*\[`)},
}

var (
	dimacsProblem = regexp.MustCompile(`^p[\s,;]+[a-zA-Z]+[\s,;]+\d+[\s,;]+\d+`)
	pajekSection  = regexp.MustCompile(`(?i)^"?\*(network|vertices)\b`)
)

// unread holds formats that are not read, and would pass for rows of names.
var unread = []struct {
	name  string
	start *regexp.Regexp
}{
	{"HTML or XML", regexp.MustCompile(`(?i)^\s*<([?!]|html|head|body|svg|graph|gxl)`)},
	{"GDF", regexp.MustCompile(`(?i)^\s*nodedef>`)},
	{"UCINET's DL", regexp.MustCompile(`(?i)^\s*dl[\s,]+n[rc]?\s*=`)},
	{"Netdraw's VNA", regexp.MustCompile(`(?i)^\s*\*(node|tie) (data|properties)`)},
	{"LEDA", regexp.MustCompile(`^` + blankOrComment + `LEDA\.GRAPH`)},
	{"Tulip's TLP", regexp.MustCompile(`^\s*\(tlp\b`)},
	{"graph6 or sparse6", regexp.MustCompile(`^>>(graph|sparse|digraph)6<<`)},
	{"Graphviz's plain output", regexp.MustCompile(`^graph [\d.]+ [\d.]+ [\d.]+\s+node `)},
	{"Mermaid", regexp.MustCompile(`^\s*(graph|flowchart) (TD|TB|LR|RL|BT)\b`)},
	{"TGF", regexp.MustCompile(`^(\d+( [^\n]*)?\r?\n)+#\r?\n\d+ \d+`)},
	{"LGL", regexp.MustCompile(`^(# \S+\r?\n([^\s#]+( [-+\d.e]+)?\r?\n)+){2}# \S+\r?\n`)},
	{"NetworkX's multiline adjacency list", regexp.MustCompile(`^(#.*\n)*.+ \d+\r?\n[^\s{]+ \{`)},
}

// detect tells a format by the start of a file. It returns Auto for rows of
// names, which only the whole file tells apart.
func detect(head []byte) (Format, error) {
	for _, s := range signatures {
		if s.start.Match(head) {
			return s.format, nil
		}
	}
	if f := detectByLines(head); f != Auto {
		return f, nil
	}
	for _, u := range unread {
		if u.start.Match(head) {
			return Auto, fmt.Errorf("this looks like %s, which is not read; save the graph as GraphML, GML or an edge list", u.name)
		}
	}
	switch {
	case record.IsCrawl(head), bytes.HasPrefix(head, []byte(`{"addr"`)):
		return crawlOutput, nil
	case textfile.IsJSON(head) && !pairOnItsLine.Match(head):
		return jsonGraph, nil
	}
	return Auto, nil
}

var pairOnItsLine = regexp.MustCompile(`^\s*\["[^\[\]{}\n]*\],?\r?\n\s*\[`)

func detectByLines(head []byte) Format {
	titles := 0
	for line := range textfile.Lines(head) {
		switch {
		case dimacsProblem.Match(line.Text):
			return dimacs
		case pajekSection.Match(line.Text):
			return pajek
		case line.Text[0] != 'c':
			titles++
		}
		if titles > maxHeadings {
			break
		}
	}
	return Auto
}
