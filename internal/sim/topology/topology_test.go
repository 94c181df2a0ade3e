package topology

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/testutil"
)

// spell spells out g, in the order of its nodes.
func spell(g *Graph, format string) string {
	var out strings.Builder
	for n := range Node(g.Len()) {
		for _, m := range g.Neighbours(n) {
			if m > n {
				fmt.Fprintf(&out, format, g.Name(n), g.Name(m))
			}
		}
	}
	return out.String()
}

func levelSizes(g *Graph, start Node) (sizes []int, total int) {
	for _, level := range g.Levels(start, func(Node) bool { return true }) {
		sizes, total = append(sizes, len(level)), total+len(level)
	}
	return sizes[1:], total
}

func TestRead(t *testing.T) {
	for want, files := range map[string][]string{
		"7-1 1-2 ": {
			"7 1\n1 2\n",
			"2 2\n7 1\n1 2\n",
			"7 1\n1 7\n7 7\n1 2\n2\t1",
			"FromNodeId\tToNodeId\n7\t1\n1\t2\n",
			"a,b\n7,1\n1,2\n",
			"My network\n7 1\n1 2\n",
			"Crawl of 21 October 2002\n\n7 1\n1 2\n",
			"sep=;\nEdges;;\nvon;nach;Gewicht\n7;1;0,5\n1;2;1,5\n;;\n",
			"\"7\",\"1\"\n\"1\",\"2\"\n",
			"7 1 {'weight': 1, 'x': 2}\n1 2 # last\n",
			",source,target\n0,7,1\n1,1,2\n",
			"Source;weight;Target\n7;5;1\n1;5;2\n",
		},
		"ann-bo bo-cy ": {
			"ann bo\nbo cy\n",
			"Source,Target\nann,bo\nbo,cy\n",
			"Who knows whom\nfrom to\nann bo\nbo cy\n",
			"My friends\nann,bo\nbo,cy\n",
			"ann bo\nbo,cy\n",
			"ann bo 5\nbo cy\n",
		},
		"hub-1 1-2 ":               {"hub 1\n1 2\n"},
		"node1-node2 node2-node3 ": {"node1 node2\nnode2 node3\n"},
		"New York-Boston ":         {"New York,Boston\n", `"New York" "Boston"`},
		"127.0.0.1:1-[::1]:2 127.0.0.1:1-127.0.0.3:3 ": {
			`{"addr":"127.0.0.1:1","status":"ok","peers":["[::1]:2"],"leaves":["127.0.0.3:3"]}`,
			"A crawl\naddr;status;agent;peers;leaves\n127.0.0.1:1;ok;\"a;b\";[::1]:2;127.0.0.3:3\n[::1]:2;unreachable\n",
		},
	} {
		for _, file := range files {
			if g, err := Read(strings.NewReader(file)); err != nil {
				t.Errorf("%q: %v", file, err)
			} else if got := spell(g, "%s-%s "); got != want {
				t.Errorf("%q: got %s, want %s", file, got, want)
			}
		}
	}
}

func TestReadNamesTheLine(t *testing.T) {
	for file, want := range map[string]string{
		"# c\n0 1\n\n2\n":                     `line 4: "2": an edge needs two`,
		"5\n0 1\n":                            "line 1:",
		"0,1\n,2\n":                           "line 2:",
		"a b\nc\nb d\n":                       "line 2:",
		strings.Repeat("0 1\n", 500) + "oops": "line 501:",
		"0 1\n1 " + strings.Repeat("x", 300):  "line 2:",
		"<!DOCTYPE html>\n<html lang=en>\n":   "HTML",
		`{"addr":"127.0.0.1:1"}`:              "line 1:",
		"# nothing\n":                         "no edge",
	} {
		if _, err := Read(strings.NewReader(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", file, err, want)
		}
	}
}

func TestRealTopologies(t *testing.T) {
	for name, want := range map[string]string{
		"08": "6301 20777 [10 317 1267 3367 1257 80]",
		"04": "10876 39994 [17 183 2075 5622 2819 145 14]",
		"31": "62586 147892 [23 296 2613 16163 30719 12421 323 2]",
	} {
		g, err := Load(testutil.Data(t, "topologies/p2p-Gnutella"+name+".txt"))
		if err != nil {
			t.Fatal(err)
		}
		start, _ := g.Find("0")
		if sizes, _ := levelSizes(g, start); fmt.Sprint(g.Len(), g.Edges(), sizes) != want {
			t.Errorf("%s: got %v %v %v, want %s", name, g.Len(), g.Edges(), sizes, want)
		}
	}
}

func TestGeneratedGraphsAreConnectedAndRepeatable(t *testing.T) {
	for _, generate := range []func(int, uint64) *Graph{HeavyTailed, TwoTier} {
		for _, nodes := range []int{1, 2, 7, 5000} {
			g := generate(nodes, 1)
			if _, reached := levelSizes(g, 0); g.Len() != nodes || reached != nodes {
				t.Errorf("%d nodes: has %d, of which %d are connected", nodes, g.Len(), reached)
			}
			if !slices.Equal(g.neighbours, generate(nodes, 1).neighbours) {
				t.Error("the same seed gave another graph")
			}
		}
		if slices.Equal(generate(100, 1).neighbours, generate(100, 2).neighbours) {
			t.Error("another seed gave the same graph")
		}
	}
}

func TestShapes(t *testing.T) {
	g := HeavyTailed(10_000, 1)
	var degrees []int
	for n := range Node(g.Len()) {
		degrees = append(degrees, len(g.Neighbours(n)))
	}
	if slices.Sort(degrees); degrees[5000] > 3 || degrees[9999] < 100 {
		t.Errorf("median degree %d and largest %d are no heavy tail", degrees[5000], degrees[9999])
	}
	g = TwoTier(600, 1)
	for n := range Node(g.Len()) {
		if g.IsLeaf(n) != (n >= 100) || g.IsLeaf(n) && slices.ContainsFunc(g.Neighbours(n), g.IsLeaf) {
			t.Fatalf("node %d is in the wrong tier, or links two leaves", n)
		}
	}
}

// FuzzRead holds that whatever is accepted is a simple undirected graph with distinct names.
func FuzzRead(f *testing.F) {
	for _, seed := range []string{"0 1\n1 2", "T\n,from,to\n1,'a b',c", "addr,status,peers,leaves\n[::1]:1,ok,[::1]:2", "<graphml>\n<edge source=\"[::1]:1\" target=\"[::1]:2\"/>"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, file string) {
		if g, err := Read(strings.NewReader(file)); err == nil && g.Len() < 10_000 {
			checkSimple(t, g)
		}
	})
}

func checkSimple(t *testing.T, g *Graph) {
	t.Helper()
	for n := range Node(g.Len()) {
		if found, ok := g.Find(g.Name(n)); !ok || found != n || g.Name(n) == "" {
			t.Fatalf("node %d is called %q, which finds %d", n, g.Name(n), found)
		}
		for i, m := range g.Neighbours(n) {
			if m == n || i > 0 && m <= g.Neighbours(n)[i-1] || !slices.Contains(g.Neighbours(m), n) {
				t.Fatalf("edge %d-%d is a loop, a repeat or one-way", n, m)
			}
		}
	}
}

// BenchmarkRead shows how time and memory grow with a tenfold size.
func BenchmarkRead(b *testing.B) {
	for _, nodes := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint(nodes), func(b *testing.B) {
			file := []byte(spell(HeavyTailed(nodes, 1), "%s\t%s\n"))
			b.ReportAllocs()
			b.SetBytes(int64(len(file)))
			for b.Loop() {
				if _, err := Read(bytes.NewReader(file)); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
