package topology

import (
	"fmt"
	"math/rand"
	"slices"
	"strings"
	"testing"
)

func TestNewSortsEachListAndDropsRepeatsAndLoops(t *testing.T) {
	random := rand.New(rand.NewSource(1))
	for _, nodes := range []int{1, 2, 1000} {
		want := make([][]Node, nodes)
		var ends []Node
		for range 3 * nodes {
			a := Node(random.Intn(nodes))
			b := []Node{a, 0, Node(nodes - 1), Node(random.Intn(nodes))}[random.Intn(4)]
			ends = append(ends, a, b)
			if a != b {
				want[a], want[b] = append(want[a], b), append(want[b], a)
			}
		}
		g := New(nodes, ends)
		if g.Len() != nodes {
			t.Fatalf("%d nodes became %d", nodes, g.Len())
		}
		for n, list := range want {
			slices.Sort(list)
			if got := g.Neighbours(Node(n)); !slices.Equal(got, slices.Compact(list)) {
				t.Fatalf("of %d nodes, %d has the neighbours %v", nodes, n, got)
			}
		}
	}
}

func TestErrorNamesItsLineFarIntoAFile(t *testing.T) {
	for _, gap := range []string{"", "\n", "# a comment\n\n", "\"a\nb\" c\n"} {
		var file strings.Builder
		for n := range 3000 {
			fmt.Fprintf(&file, "n%d n%d\n", n, n+1)
			if n%700 == 0 {
				file.WriteString(gap)
			}
		}
		want := fmt.Sprintf(`line %d: "alone"`, strings.Count(file.String(), "\n")+1)
		if _, err := read(strings.NewReader(file.String()+"alone\n\na b\n"), edgeList, ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("with gaps of %q: got %v, want %s", gap, err, want)
		}
	}
}
