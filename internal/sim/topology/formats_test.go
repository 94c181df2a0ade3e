package topology

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/testutil/graphfile"
)

// describe returns the format, the number of nodes and the edges, or the error.
func describe(g *Graph, err error) string {
	if err != nil {
		return err.Error()
	}
	return fmt.Sprintf("%s %d: %s", g.format, g.Len(), strings.TrimSpace(spell(g, "%s-%s ")))
}

func TestForms(t *testing.T) {
	for want, files := range map[string][]string{
		"edgelist 3: 1-2 2-3": {
			"1->2\n2->3", "1E+00,2\n2e+0,3", "1 -- 2 -- 3;", "1 - 2\n2 - 3", "1 <-> 2 0.5\n2 <-> 3 0.7", "1|2\n2|3",
			"(1, 2)\n(2, 3)", "[1, 2],\n[2, 3]", "| from | to |\n|---|---|\n| 1 | 2 |\n| 2 | 3 |",
			"1.000000000000000000e+00 2.000000000000000000e+00\n2.0 3.0",
			"start,end,source,target\n2020,2021,1,2\n2020,2022,2,3",
			"source_id,source_name,target_id,target_name\n1,a,2,b\n2,b,3,c",
			"# time source target\n9 1 2\n9 2 3",
			"from to\n1 2 0.5\n2 3 0.7",
			"id\tyear\tnote\tfrom\tto\n7\t2020\ta b\t1\t2\n8\t2020\t\t2\t3",
			"% sym unweighted\n% 2 3 3\n1 2 1 100\n2 3 1 160",
			"1 2 note - a\n2 3 note - b",
		},
		"edgelist 4: 1-1' 1-2' 1'-2":      {"% bip unweighted\n1 1\n1 2\n2 1"},
		"edgelist 2: 1.1.1.1:1-1.1.1.1:2": {"src_ip,src_port,dst_ip,dst_port\n1.1.1.1,1,1.1.1.1,2"},
		"edgelist 3: 1.0-1.1 1.1-2":       {"1.0 1.1\n1.1 2"},
		"indexed 3: 1-2 2-3":              {",x,y\n0,1,2\n1,2,3", "102 1 2\n103 2 3", "2020-01-01,1,2\n2020-01-01,2,3"},
		"triples 3: 1-2 2-3":              {"1,->,2\n2,->,3", "1 pp 2\n2 pd 3", "1,0.5,2\n2,0.7,3"},
		"triples 4: a-b a-c b-d":          {"a pp b c\nb pp d"},
		"counted 4: 1-2 2-3":              {"4\n2\n1 2\n2 3"},
		"counted 3: a-b b-c":              {"3 2\na b\nb c", "2\na b\nb c"},
		"adjlist 4: a-b a-c b-c":          {"a b c\nb c\nc\nd", "a;b;c\nb;c;\nc;;\nd;;", "a: [b, c]\nb: [c]\nc: []\nd: []", "node,neighbours\na,\"b,c\"\nb,c\nc,\nd,"},
		"adjlist 3: 0-1 1-2":              {"#a.py\n# GMT Sat Jan 31 12:00:00 2026\n# \n0 1\n1 2\n2"},
		"matrix 3: a-b b-c":               {";a;b;c\na;0;1;0\nb;1;0;2,5\nc;0;2,5;0", "a b c\n0 1 0\n1 0 1\n0 1 0"},
		"metis 5: 1-2 1-4 2-4":            {"5 3\n2 4\n% the next but one has no neighbour\n1 4\n\n1 2\n\n", "5 3 1\n2 9 4 9\n1 9 4 9\n\n1 9 2 9"},
		"dimacs 3: 1-2 2-3":               {"p sp 3 4\na 1 2 5\na 2 1 5\na 2 3 5\na 3 2 5", "c PACE\np tw 3 2\n1 2\n2 3"},
		"pajek 3: 1-2 2-3": {
			"*Network a\n*vertices 3\n*edgeslist\n2 1 3\n*Partition p\n*Vertices 3\n1\n1\n2", "*Vertices 3\n*Matrix\n0 1 0\n0 0 1\n0 0 0",
		},
		"graphml 3: a-b a-é": {
			"<?xml version='1.0' encoding='ISO-8859-1'?>\n<!-- <edge source='x' target='y'/> -->\n<graphml><graph><node id='a'><graph><node id='b'/></graph></node>" +
				"<edge source='a' target='b'/><edge source='a' target='\xe9'/></graph></graphml>",
		},
		"graphml 2: a-b": {`<graphml><key id="status" for="node"/><graph><edge source="a" target="b"/><edge sou`},
		"gml 2: é\"-b":   {`graph [ node [ id 0 label "&#233;&quot;" ] node [ id 1 label "b" ] edge [ source 0 target 1 ] ]`},
		"gml 2: 0-1":     {`graph [ node [ id 0 label "a" ] node [ id 1 label "a" ] edge [ source 0 target 1 ] ]`},
		"dot 4: a-b a-c b-d c-d": {
			"digraph { rankdir=LR; a:p:n -> {b c} -> d }", "graph G{a--b,c;subgraph s{b;c}--d[label=<<b>x--y</b>>]/* e--f */}",
			"# 1 \"x\"\ngraph {\n\"\" + \"a\" -- \"b\\\n\"\na -- c b -- d c -- d }",
		},
		"json 3: a-b b-c": {
			`[["a","b"],["b","c",{"weight":1}]]`, `{"nodes":[{"name":"a"},{"name":"b"},{"name":"c"}],"links":[{"source":0,"target":1},{"source":1,"target":2}]}`,
			`{"elements":{"edges":[{"data":{"source":"a","target":"b"}},{"data":{"source":"b","target":"c"}}]}}`,
		},
	} {
		for _, file := range files {
			if got := describe(Read(strings.NewReader(file))); got != want {
				t.Errorf("%q:\n got %s\nwant %s", file, got, want)
			}
		}
	}
}

func TestDoubtsAndWrongCountsAreErrors(t *testing.T) {
	const square = "1 2\n2 3\n3 4\n4 1\n1 3\n"
	for file, want := range map[string]string{
		"0 1 1\n1 0 0\n1 0 0":                            "(edgelist) or as an adjacency matrix (matrix); say which with --topology-format",
		",a,b,c\na,1,2,1\nb,1,0,0\nc,0,3,0\nTotal,2,5,1": "(matrix)",
		",a,b,c,note\na,1,2,1,x\nb,1,0,0,x\nc,0,3,0,x":   "(matrix)",
		"c,b,a,\n1,2,1,a\n0,0,1,b\n0,3,0,c":              "(matrix)",
		"0 5 0 0\n5 0 2 0\n0 2 0 7":                      "(matrix)",
		"4 4\n2 4\n1 3\n2 4\n1 3":                        "(counted) or as a METIS graph (metis)",
		"0,1,2\n1,1,3\n2,2,3":                            "(edgelist) or as edges after a column of ids (indexed)",
		"a b c\nb d":                                     "(adjlist)",
		"4 6\n" + square:                                 "(counted)",
		"40 90\n" + square:                               "(counted)",
		"9\n" + square:                                   "declares 9 nodes but holds 4",
		"5 6\n2 3 4\n1 3\n1 2 4":                         "(metis)",
		"p edge 4 3\ne 1 2":                              "declares 3 edges but holds 1",
		"p edge 2 1\ne 1 3":                              `line 2: "e 1 3": "3" is not a node`,
		"*Vertices 3\n*Edges 2\n1 2":                     "declares 2 rows of *edges but holds 1",
		"*Vertices 3\n1 a\n2 b\n*Edges\n0 1":             `"0" is not a node`,
		"%%MatrixMarket matrix\n3 3 2\n1 2":              "declares 2 entries but holds 1",
		"%%MatrixMarket matrix\n3 4 1\n1 2":              "not square",
		`<gexf><graph><edges count="2"><edge source="a" target="b"/></edges></graph></gexf>`: "declares 2 edges but holds 1",
		"<graphml><graph>\n<edge source='a' target='b'/>":                                    "line 2: the file is cut short",
		"graph [\nedge [ source 1 target 2 ]":                                                "line 2: the file is cut short",
		"graph [\nedge [ source 1 ] ]":                                                       "line 2: an edge needs two",
		"graph {\na -- b\n":                                                                  "cut short",
		"graph {\na -- ;\n}":                                                                 "line 2: found ';' where a name belongs",
		"graph { a -- b } graph { c -- d }":                                                  "one graph by itself",
		"a,b\nc,\"d\ne,f":                                                                    "line 2:",
		"nodedef>name VARCHAR\na\nedgedef>node1,node2\na,b":                                  "GDF",
		"# a\nb 1\n# b\nc 1\n# c\nd 1":                                                       "LGL",
	} {
		if got := describe(Read(strings.NewReader(file))); !strings.Contains(got, want) {
			t.Errorf("%q:\n got %s\nwant %s", file, got, want)
		}
	}
}

func TestLimits(t *testing.T) {
	long, deep := strings.Repeat("x", 1<<20+1<<17), func(level string) string { return strings.Repeat(level, 200) }
	for want, files := range map[string][]string{
		"limit of 100 levels":       {"<graphml>" + deep("<a>"), "graph [" + deep("a ["), "graph {" + deep("{"), `{"a":` + deep("[")},
		"limit of 1 MiB":            {"<graphml a='" + long, `graph [ a "` + long, "graph { " + long, `{"a":"` + long},
		"limit of 64 KiB":           {"*Vertices 1\n" + long, "p edge 1 1\n" + long, "a,\"b\n" + long},
		"limit of 256 bytes":        {"graph { a -- " + long[:257] + "}", "<gexf><graph><nodes><node id='" + long[:257] + "'/>"},
		"limit of 10 million nodes": {"*Vertices 4000000000", "p edge 10000001 1", "%%MatrixMarket\n99999999 99999999 1"},
		"limit of 50 million edges": {"graph {{" + strings.Repeat("a ", 8000) + "} -- {" + strings.Repeat("b ", 8000) + "}}"},
	} {
		for _, file := range files {
			if got := describe(Read(strings.NewReader(file))); !strings.Contains(got, want) {
				t.Errorf("%.40q: got %.200s, want %s", file, got, want)
			}
		}
	}
}

func TestTheExtensionOrTheFlagSettlesADoubt(t *testing.T) {
	const ring = "4 4\n2 4\n1 3\n2 4\n1 3"
	for _, c := range []struct {
		name, text string
		format     Format
		want       string
	}{
		{"a.graph", ring, Auto, "metis 4: 1-2 1-4 2-3 3-4"},
		{"a.graph", ring, edgeList, "edgelist 4: 2-4 1-3"},
		{"a.graph", "1 2\n2 3", Auto, "edgelist 3: 1-2 2-3"},
		{"a.ADJLIST", "a b c\nb d", Auto, "adjlist 4: a-b a-c b-d"},
		{"a.dot", "0 1 1\n1 0 0\n1 0 0", matrix, "matrix 3: 0-1 0-2"},
	} {
		path := filepath.Join(t.TempDir(), c.name)
		if err := os.WriteFile(path, []byte(c.text), 0o600); err != nil {
			t.Fatal(err)
		}
		if got := describe(LoadAs(path, c.format)); got != c.want {
			t.Errorf("%s as %s: got %s, want %s", c.name, c.format, got, c.want)
		}
	}
}

func TestOddNamesAreFound(t *testing.T) {
	for file, want := range map[string]string{
		"1 2\n2 3\n3 4\n4 5\n5 NaN":    `"NaN" "" ""`,
		"ann bo\nbo cy\nAnn. cy":       `"" "ann" "Ann."`,
		"Zo\u00eb bo\nbo Zoe\u0308":    `"" "Zo\u00eb" "Zoe\u0308"`,
		"Ann 1\nBo 2\nAnn 2\n1 2\n2 3": `"" "" ""`,
	} {
		g, err := Read(strings.NewReader(file))
		if err != nil {
			t.Fatal(err)
		}
		a, b := lookAlikes(g.ids)
		if got := fmt.Sprintf("%+q %+q %+q", wordAmongNumbers(g.ids), a, b); got != want {
			t.Errorf("%q: got %s, want %s", file, got, want)
		}
	}
}

func TestFindTriesLabelsAndThenIDs(t *testing.T) {
	g, err := Read(strings.NewReader("*Vertices 3\n1 a\n2 1\n3 c\n*Edges\n1 2"))
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{"a": "0 true", "1": "1 true", "3": "2 true"} {
		if got := fmt.Sprint(g.Find(name)); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

// FuzzFormats holds every reader to what [FuzzRead] holds, whatever the text looks like.
func FuzzFormats(f *testing.F) {
	formats := Formats()
	for _, form := range graphfile.Forms {
		var file strings.Builder
		form.Write(&file, graphfile.Graph{Nodes: 5, Edges: [][2]int{{1, 2}, {2, 3}, {3, 1}, {3, 4}}})
		f.Add(file.String(), uint8(0))
		f.Add(file.String(), uint8(slices.Index(formats, form.Format)))
	}
	f.Fuzz(func(t *testing.T, file string, format uint8) {
		if manyNodes.MatchString(file) {
			return
		}
		if g, err := read(strings.NewReader(file), Format(formats[int(format)%len(formats)]), ""); err == nil {
			checkSimple(t, g)
		}
	})
}

// manyNodes may declare a graph that takes long to check.
var manyNodes = regexp.MustCompile(`\d{4}|\de`)
