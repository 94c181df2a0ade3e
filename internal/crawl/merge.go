package crawl

import (
	"slices"

	"github.com/horizond/horizond/internal/node"
)

// maxReopened bounds how often others can have a dead node visited again, by naming new addresses for it.
const maxReopened = 2

// merge adds what was said of a node with an ID, and reports whether that was new and is still of use.
func (f *Frontier) merge(said node.Node) bool {
	if !said.Key.IsID() {
		return false
	}
	g := f.graph
	n := g.discover(said.Key, isPeer)
	if g.is(n, alive) {
		return false
	}
	before := f.dialable(n)
	if !g.wideNode(n).Merge(said) {
		return false
	}
	after := f.dialable(n)
	switch gained := !slices.Equal(before.Addrs, after.Addrs) || len(after.Addrs) == 0; {
	case gained && g.is(n, visited):
		f.reopen(n)
	case gained && g.is(n, sent):
		g.nodes[n].state |= renewed
	}
	return true
}

// reopen takes back the failure of n, if it has one, and queues it again.
func (f *Frontier) reopen(n id) {
	g := f.graph
	failure, failed := g.failed[n]
	if !failed || g.wideNode(n).reopened >= maxReopened || !f.mayDial(n) {
		return
	}
	g.wideNode(n).reopened++
	g.countFailure(failure, -1)
	delete(g.failed, n)
	g.nodes[n].state &^= visited | skipped | sent | renewed
	f.push(n)
}

// News returns those of found that the graph does not know in full.
func (g *Graph) News(found []node.Node) []node.Node {
	return slices.DeleteFunc(slices.Clone(found), func(said node.Node) bool {
		n, isKnown := g.wideIDs[said.Key]
		if !isKnown {
			return false
		}
		known := g.wideNode(n).Node
		return g.is(n, alive) || !known.Merge(said)
	})
}
