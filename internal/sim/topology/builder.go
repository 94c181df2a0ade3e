package topology

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"github.com/horizond/horizond/internal/sys/hugepage"
	"github.com/horizond/horizond/internal/text/textfile"
)

const (
	maxName = 256
	// maxDeclared bounds a count of nodes that a file states: one short line could ask for any.
	maxDeclared = 10_000_000
	// maxMentions bounds the names in a file, repeats included.
	maxMentions = 100_000_000
)

var (
	errLongName     = fmt.Errorf("a node's name is over the limit of %d bytes", maxName)
	errNoName       = errors.New("an edge needs two node names")
	errManyNodes    = errors.New("over the limit of 10 million nodes")
	errManyMentions = errors.New("over the limit of 50 million edges")
)

// builder makes a graph of nodes that have ids.
type builder struct {
	ends   *nameTable // two an edge; a node by itself is a self-loop
	edges  int
	labels nameList
	owners []int // for each label, where its node is in ends
}

func newBuilder() *builder { return &builder{ends: newNameTable()} }

func (b *builder) edge(from, to []byte) error {
	b.edges++
	return b.pair(from, to)
}

// node adds a node that need not have an edge. The label may be empty.
func (b *builder) node(id, label []byte) error {
	if len(id) == 0 {
		return errors.New("a node needs an id")
	}
	if len(label) > 0 && len(label) <= maxName {
		b.labels.append(label)
		b.owners = append(b.owners, b.ends.count())
	}
	return b.pair(id, id)
}

func (b *builder) pair(from, to []byte) error {
	switch {
	case len(from) == 0 || len(to) == 0:
		return errNoName
	case max(len(from), len(to)) > maxName:
		return errLongName
	case b.ends.count() >= maxMentions:
		return errManyMentions
	}
	b.ends.add(from)
	b.ends.add(to)
	return nil
}

func (b *builder) graph() *Graph {
	b.ends.flush()
	ids := b.ends.distinct
	g := newGraph(ids.len(), b.ends.ids)
	g.ids = &ids
	owners := make([]Node, len(b.owners))
	for i, at := range b.owners {
		owners[i] = b.ends.ids[at]
	}
	g.setLabels(&b.labels, owners)
	return g
}

// setLabels keeps labels only if they can serve as names: one for each node, all different.
func (g *Graph) setLabels(labels *nameList, owners []Node) {
	if len(owners) != g.Len() {
		return
	}
	index := make([]uint32, g.Len()) // of each node's label, plus 1
	for i, n := range owners {
		index[n] = uint32(i) + 1
	}
	table := newNameTable()
	for _, i := range index {
		if i == 0 {
			return
		}
		table.add(labels.at(i - 1))
	}
	table.flush()
	if table.distinct.len() == g.Len() {
		g.labels = new(table.distinct)
	}
}

// numberedBuilder makes a graph whose file declares the nodes 1 to nodes.
type numberedBuilder struct {
	nodes int
	ends  []Node
}

func (b *numberedBuilder) declare(count []byte) error {
	n, ok := plainNumber(count)
	switch {
	case !isDigits(count):
		return errors.New("the number of nodes is missing")
	case !ok || n > maxDeclared:
		return errManyNodes
	}
	b.nodes = n
	return nil
}

func (b *numberedBuilder) node(number []byte) (Node, error) {
	n, ok := textfile.WholeNumber(number)
	if !ok || n < 1 || n > b.nodes {
		return 0, fmt.Errorf("%.20q is not a node: the file declares the nodes 1 to %d", number, b.nodes)
	}
	return Node(n - 1), nil
}

// edge reads an edge from the first two fields.
func (b *numberedBuilder) edge(fields [][]byte) error {
	if len(fields) < 2 {
		return errNoName
	}
	from, fromErr := b.node(fields[0])
	to, toErr := b.node(fields[1])
	return cmp.Or(fromErr, toErr, b.add(from, to))
}

func (b *numberedBuilder) add(from, to Node) error {
	if len(b.ends) >= maxMentions {
		return errManyMentions
	}
	b.ends = append(hugepage.Reserve(b.ends, 2), from, to)
	return nil
}

func (b *numberedBuilder) edges() int { return len(b.ends) / 2 }

func (b *numberedBuilder) graph() *Graph {
	g := newGraph(b.nodes, b.ends)
	g.first = 1
	return g
}

func errCount(what string, declared, read int) error {
	return fmt.Errorf("declares %d %s but holds %d; is it cut short?", declared, what, read)
}

func isDigits(text []byte) bool {
	return len(text) > 0 && !bytes.ContainsFunc(text, func(c rune) bool { return c < '0' || c > '9' })
}
