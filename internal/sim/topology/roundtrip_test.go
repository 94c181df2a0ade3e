package topology

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/testutil/graphfile"
)

// randomGraph returns a tree with more edges, from none to many, in one of three
// orders. Some graphs have nodes without edges.
func randomGraph(random *rand.Rand, nodes int) graphfile.Graph {
	g := graphfile.Graph{Nodes: nodes}
	number := random.Perm(nodes)
	if random.Intn(2) == 0 {
		slices.Sort(number)
	}
	seen := map[[2]int]bool{}
	link := func(a, b int) {
		a, b = number[a]+1, number[b]+1
		if a != b && !seen[[2]int{a, b}] && !seen[[2]int{b, a}] {
			seen[[2]int{a, b}], g.Edges = true, append(g.Edges, [2]int{a, b})
		}
	}
	linked := nodes - random.Intn(2)*random.Intn(nodes/3)
	for n := 1; n < linked; n++ {
		link(random.Intn(n), n)
	}
	for range random.Intn(3) * random.Intn(2*nodes) {
		link(random.Intn(linked), random.Intn(linked))
	}
	switch random.Intn(3) {
	case 0:
		slices.SortFunc(g.Edges, func(a, b [2]int) int { return slices.Compare(a[:], b[:]) })
	case 1:
		random.Shuffle(len(g.Edges), func(i, j int) { g.Edges[i], g.Edges[j] = g.Edges[j], g.Edges[i] })
	}
	return g
}

// difference returns how got differs from the graph that form wrote, if it does.
func difference(got *Graph, form graphfile.Form, want graphfile.Graph) string {
	nodes := map[string]Node{}
	for n := range Node(got.Len()) {
		nodes[got.Name(n)] = n
	}
	linked := map[int]bool{}
	for _, e := range want.Edges {
		from, hasFrom := nodes[fmt.Sprint(form.Prefix, e[0])]
		to, hasTo := nodes[fmt.Sprint(form.Prefix, e[1])]
		if !hasFrom || !hasTo || !slices.Contains(got.Neighbours(from), to) {
			return fmt.Sprint("it lacks the edge ", e)
		}
		linked[e[0]], linked[e[1]] = true, true
	}
	if !form.Isolated {
		want.Nodes = len(linked)
	}
	if got.Len() != want.Nodes || got.Edges() != len(want.Edges) {
		return fmt.Sprintf("it has %d nodes and %d edges", got.Len(), got.Edges())
	}
	return ""
}

// With its format given, a file reads back. Without, it reads back or is refused
// with its format among those named.
func TestRandomGraphsReadBackInEveryFormat(t *testing.T) {
	const graphs = 12
	formats := map[string]bool{string(Auto): true, string(crawlOutput): true}
	for _, form := range graphfile.Forms {
		formats[form.Format] = true
		random, refused := rand.New(rand.NewSource(1)), 0
		for i := range graphs {
			want := randomGraph(random, 5+3*i)
			var file bytes.Buffer
			form.Write(&file, want)
			for _, format := range []Format{Format(form.Format), Auto} {
				got, err := read(bytes.NewReader(file.Bytes()), format, "")
				switch {
				case err != nil && format == Auto && strings.Contains(err.Error(), "("+form.Format+")"):
					refused++
				case err != nil:
					t.Errorf("%s, as %s: %v\n%s", form.Name, format, err, &file)
				case difference(got, form, want) != "":
					t.Errorf("%s, read as %s: %s\n%s", form.Name, got.format, difference(got, form, want), &file)
				}
			}
		}
		if refused > graphs/2 && !form.Ambiguous() {
			t.Errorf("%s: %d of %d files were refused as ambiguous", form.Name, refused, graphs)
		}
	}
	if got := slices.Sorted(maps.Keys(formats)); !slices.Equal(got, slices.Sorted(slices.Values(Formats()))) {
		t.Errorf("only %v were tried", got)
	}
}
