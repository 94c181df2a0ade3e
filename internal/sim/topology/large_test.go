package topology

import (
	"bytes"
	"fmt"
	"math/rand"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/testutil/graphfile"
)

// The graph is large enough to span several batches, blocks and groups.
func TestLargeGraphReadsBackInEveryFormat(t *testing.T) {
	want := randomGraph(rand.New(rand.NewSource(1)), groupSize+500)
	for _, form := range graphfile.Forms {
		if form.Format == "matrix" { // it would have 20 million cells
			continue
		}
		var file bytes.Buffer
		form.Write(&file, want)
		got, err := read(&file, Format(form.Format), "")
		if err != nil {
			t.Errorf("%s: %v", form.Name, err)
		} else if d := difference(got, form, want); d != "" {
			t.Errorf("%s: %s", form.Name, d)
		}
	}
}

func TestNewGraphSortsEachListAndDropsRepeatsAndLoops(t *testing.T) {
	random := rand.New(rand.NewSource(1))
	for _, nodes := range []int{1, groupSize - 1, groupSize, groupSize + 1, 3 * groupSize} {
		want := make([][]Node, nodes)
		parts := make([][]Node, 3)
		for i := range 3 * nodes {
			a := Node(random.Intn(nodes))
			b := []Node{a, 0, Node(nodes - 1), Node(random.Intn(nodes))}[random.Intn(4)]
			parts[i%3] = append(parts[i%3], a, b)
			if a != b {
				want[a], want[b] = append(want[a], b), append(want[b], a)
			}
		}
		g := newGraph(nodes, parts...)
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

func TestNamesWithOneHashGetIDsOfTheirOwn(t *testing.T) {
	table := newNameTable()
	byHash := map[uint32]string{}
	var one, other string
	for i := 0; one == ""; i++ { // some 80,000 tries
		other = fmt.Sprint("n", i)
		hash := table.key([]byte(other)).value
		one, byHash[hash] = byHash[hash], other
	}
	for range 2 { // the second time, both are in the index when they are prefetched
		var want []uint32
		for range 20 {
			table.add([]byte(one))
			table.add([]byte(other))
			want = append(want, 0, 1)
		}
		if got := table.take(); !slices.Equal(got, want) {
			t.Fatalf("%s and %s have the ids %v", one, other, got)
		}
	}
}
