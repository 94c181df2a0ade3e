package topology

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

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
	ids    nameTable
	ends   []Node // two an edge; a node by itself is a self-loop
	edges  int
	labels []nodeLabel
}

type nodeLabel struct {
	node Node
	text string
}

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
		b.labels = append(b.labels, nodeLabel{b.ids.id(id), string(label)})
	}
	return b.pair(id, id)
}

func (b *builder) pair(from, to []byte) error {
	switch {
	case len(from) == 0 || len(to) == 0:
		return errNoName
	case max(len(from), len(to)) > maxName:
		return errLongName
	case len(b.ends) >= maxMentions:
		return errManyMentions
	}
	b.ends = append(b.ends, b.ids.id(from), b.ids.id(to))
	return nil
}

func (b *builder) graph() *Graph {
	g := New(len(b.ids.names), b.ends)
	g.ids = b.ids.names
	g.setLabels(b.labels)
	return g
}

// setLabels keeps labels only if they can serve as names: one for each node, all different.
func (g *Graph) setLabels(labels []nodeLabel) {
	if len(labels) != g.Len() {
		return
	}
	names, taken := make([]string, g.Len()), make(map[string]bool, g.Len())
	for _, label := range labels {
		if names[label.node] != "" || taken[label.text] {
			return
		}
		names[label.node], taken[label.text] = label.text, true
	}
	g.labels = names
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
		return 0, errNoSuchNode(number, b.nodes)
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
	b.ends = append(b.ends, from, to)
	return nil
}

func (b *numberedBuilder) edges() int { return len(b.ends) / 2 }

func (b *numberedBuilder) graph() *Graph {
	g := New(b.nodes, b.ends)
	g.first = 1
	return g
}

func errNoSuchNode(number []byte, nodes int) error {
	return fmt.Errorf("%.20q is not a node: the file declares the nodes 1 to %d", number, nodes)
}

func errCount(what string, declared, read int) error {
	return fmt.Errorf("declares %d %s but holds %d; is it cut short?", declared, what, read)
}

func isDigits(text []byte) bool {
	return len(text) > 0 && !slices.ContainsFunc(text, func(c byte) bool { return c < '0' || c > '9' })
}
