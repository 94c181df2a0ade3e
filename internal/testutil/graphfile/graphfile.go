// Package graphfile writes a graph down in the forms that users bring, for tests
// and benchmarks of the readers.
package graphfile

import (
	"bytes"
	"fmt"
	"io"
)

// Graph has the nodes 1 to Nodes.
type Graph struct {
	Nodes int
	Edges [][2]int
}

// Form is one way to write a graph. Every form calls node n by its number, or by
// Prefix and its number.
type Form struct {
	Name string
	// Format is the value of --topology-format that reads it.
	Format string
	Prefix string
	// Isolated is set if nodes without edges are written too.
	Isolated bool
	Write    func(io.Writer, Graph)
}

// template holds format strings. In start, 1 and 2 are the numbers of nodes and
// edges. In edge, 1 and 2 are its nodes and 3 is its index.
type template struct{ start, node, middle, edge, end string }

func (t template) write(w io.Writer, g Graph) {
	printSome(w, t.start, g.Nodes, len(g.Edges))
	for n := 1; n <= g.Nodes && t.node != ""; n++ {
		fmt.Fprintf(w, t.node, n)
	}
	fmt.Fprint(w, t.middle)
	for i, e := range g.Edges {
		fmt.Fprintf(w, t.edge, e[0], e[1], i)
	}
	fmt.Fprint(w, t.end)
}

// printSome is Fprintf for a format that need not use any of its numbers.
func printSome(w io.Writer, format string, a, b int) { fmt.Fprintf(w, format+"%[3]s", a, b, "") }

func (g Graph) neighbours() [][]int {
	lists := make([][]int, g.Nodes+1)
	for _, e := range g.Edges {
		lists[e[0]], lists[e[1]] = append(lists[e[0]], e[1]), append(lists[e[1]], e[0])
	}
	return lists
}

// lists writes a line for each node: head with its number, then item for each neighbour.
func lists(start, head, item string) func(io.Writer, Graph) {
	return func(w io.Writer, g Graph) {
		printSome(w, start, g.Nodes, len(g.Edges))
		for i, list := range g.neighbours()[1:] {
			printSome(w, head, i+1, 0)
			for _, n := range list {
				fmt.Fprintf(w, item, n)
			}
			fmt.Fprintln(w)
		}
	}
}

// matrix writes ones and zeros, with names above and beside them.
func matrix(w io.Writer, g Graph) {
	for n := range g.Nodes {
		fmt.Fprint(w, ";", n+1)
	}
	for i, list := range g.neighbours()[1:] {
		row := bytes.Repeat([]byte(";0"), g.Nodes)
		for _, n := range list {
			row[2*n-1] = '1'
		}
		fmt.Fprintf(w, "\n%d%s", i+1, row)
	}
}

// Ambiguous reports whether the form is mostly refused unless its format is given.
func (f Form) Ambiguous() bool { return f.Name == "row numbers first" }

// Forms holds a form or more for each format but a crawl's output.
var Forms = []Form{
	{"edges", "edgelist", "", false, template{edge: "%[1]d\t%[2]d\n"}.write},
	{"named edges", "edgelist", "peer", false, template{edge: "peer%[1]d peer%[2]d {}\n"}.write},
	{"weighted edges", "edgelist", "", false, template{edge: "%[1]d %[2]d 0.%[3]d1\n"}.write},
	{"arrows", "edgelist", "peer ", false, template{edge: "peer %[1]d -> peer %[2]d\n"}.write},
	{"Gephi's CSV", "edgelist", "", false, template{start: "Id,Source,Target,Type,Label\n", edge: "%[3]d,%[1]d,%[2]d.0,Undirected,\"a\n1,2\"\n"}.write},
	{"R's table", "edgelist", "", false, template{start: "\"from\" \"to\"\n", edge: "\"%[3]d\" %[1]d %[2]d\n"}.write},
	{"counts first", "counted", "", true, template{start: "%[1]d %[2]d\n", edge: "%[1]d %[2]d\n"}.write},
	{"ids first", "indexed", "", false, template{edge: "e%[3]d,%[1]d,%[2]d\n"}.write},
	{"row numbers first", "indexed", "", false, template{edge: "%[3]d,%[1]d,%[2]d\n"}.write},
	{"relations", "triples", "n", false, template{edge: "n%[1]d knows n%[2]d\n"}.write},
	{"adjacency list", "adjlist", "", true, lists("", "%[1]d", " %d")},
	{"list after a colon", "adjlist", "n", true, lists("", "n%[1]d:", " n%d,")},
	{"matrix", "matrix", "", true, matrix},
	{"METIS", "metis", "", true, lists("%% a graph\n%[1]d %[2]d\n", "", "%d ")},
	{"METIS with weights", "metis", "", true, lists("%[1]d %[2]d 011 2\n", "7 %[1]d", " %d 3")},
	{"DIMACS", "dimacs", "", true, template{start: "c a graph\np edge %[1]d %[2]d\n", edge: "e %[1]d %[2]d\n"}.write},
	{"Pajek", "pajek", "n ", true, template{"*Vertices %[1]d\n", "%d \"n %[1]d\" 0.5 0.5\n", "*Arcs\n*Edges\n", "%[1]d %[2]d 1.0\n", ""}.write},
	{"Matrix Market", "mtx", "", true, template{start: "%%%%MatrixMarket matrix coordinate pattern symmetric\n%[1]d %[1]d %[2]d\n", edge: "%[1]d %[2]d\n"}.write},
	{"GraphML", "graphml", "&", true, template{
		`<?xml version="1.0"?><graphml><key id="k" for="node" attr.name="name"/><graph parse.nodes="%[1]d" parse.edges="%[2]d">`,
		`<node id="n%d"><data key="k">&amp;%[1]d</data></node>`, "", "<edge target='n%[2]d'\n source='n%[1]d'/>", "</graph></graphml>",
	}.write},
	{"GEXF", "gexf", "n", true, template{
		"<gexf version=\"1.3\">\n<graph>\n<nodes count=\"%[1]d\">\n", "<node id=\"%d\" label=\"n%[1]d\"><viz:size value=\"1\"/></node>\n",
		"</nodes>\n<edges>\n", "<edge id=\"%[3]d\" source=\"%[1]d\" target=\"%[2]d\"/>\n", "</edges>\n</graph>\n</gexf>\n",
	}.write},
	{"GML", "gml", "[", true, template{
		"Creator \"a tool\"\ngraph\n[\n", "node [ id %d label \"[%[1]d\" graphics [ id 0 ] ]\n", "", "edge [ source %[1]d target %[2]d ]\n", "]\n",
	}.write},
	{"DOT", "dot", "", true, template{"// a graph\nstrict graph \"g\" {\nnode [shape=box]\n", "%d;\n", "", "%[1]d -- \"%[2]d\" [label=\"a -- b]\"]\n", "}\n"}.write},
	{"JSON", "json", "", true, template{
		`{"nodes": [{"id": 1}`, `, {"id": %d}`, `], "links": [{"source": 1, "target": 1}`, ",\n" + `{"source": %[1]d, "target": %[2]d}`, "]}",
	}.write},
}
