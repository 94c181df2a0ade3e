package topology

import (
	"bytes"
	"errors"

	"github.com/horizond/horizond/internal/text/textfile"
)

// dotReader reads Graphviz's language as it streams by, and keeps no syntax tree.
type dotReader struct {
	lexer
	builder
	depth int
	// mentions holds the nodes of the statement that is being read. Each end of
	// an edge is a run of them: one node, a list or a subgraph.
	mentions [][]byte
	joined   []byte // the mention that is being read
}

func readDOT(text *textfile.Reader) (*Graph, error) {
	r := dotReader{in: text.Stream(), isDOT: true}
	r.next()
	if r.isWord("strict") {
		r.next()
	}
	if !r.isWord("graph") && !r.isWord("digraph") {
		r.unexpected("`graph` or `digraph`")
	}
	r.subgraph()
	r.accept(';')
	if r.kind != tokenEnd {
		r.fail(errors.New("text follows the graph; save one graph by itself"))
	}
	if r.err != nil {
		return nil, r.err
	}
	return r.graph(), nil
}

// subgraph reads statements in braces, after any keyword and name.
func (r *dotReader) subgraph() {
	r.accept(tokenWord)
	if r.isText() {
		r.next()
	}
	if r.depth == textfile.MaxDepth {
		r.fail(textfile.ErrTooDeep)
	}
	if !r.accept('{') {
		r.unexpected("{")
	}
	r.depth++
	for r.err == nil && !r.accept('}') {
		r.statement()
		if r.depth == 1 {
			r.mentions = r.mentions[:0]
		}
	}
	r.depth--
}

func (r *dotReader) statement() {
	switch {
	case r.accept(';'), r.accept(','):
		return
	case r.isWord("graph"), r.isWord("node"), r.isWord("edge"):
		r.next()
	default:
		r.edgeChain()
	}
	for r.accept('[') {
		for !r.accept(']') && r.err == nil {
			if r.kind == tokenEnd {
				r.unexpected("]")
			}
			r.next()
		}
	}
}

// edgeChain reads a node by itself, a setting, or ends with -- or -> between them.
func (r *dotReader) edgeChain() {
	from := len(r.mentions)
	r.end()
	for r.accept(tokenEdge) {
		to := len(r.mentions)
		r.end()
		if len(r.ends)+2*(to-from)*(len(r.mentions)-to) > maxMentions {
			r.fail(errManyMentions)
		}
		for i := from; i < to && r.err == nil; i++ {
			for j := to; j < len(r.mentions); j++ {
				r.fail(r.edge(r.mentions[i], r.mentions[j]))
			}
		}
		from = to
	}
}

func (r *dotReader) end() {
	if r.kind == '{' || r.isWord("subgraph") {
		r.subgraph()
		return
	}
	for more := true; more; more = r.accept(',') && r.isText() {
		last := len(r.mentions)
		r.mention()
		if r.accept('=') {
			r.mention()
			r.mentions = r.mentions[:last]
			return
		}
		r.fail(r.node(r.mentions[last], nil))
		for r.accept(':') { // a port
			r.mention()
			r.mentions = r.mentions[:last+1]
		}
	}
}

// mention adds a word to mentions, or strings that + joins.
func (r *dotReader) mention() {
	r.joined = r.joined[:0]
	for more := true; more; more = r.accept('+') {
		if !r.isText() {
			r.unexpected("a name")
		}
		if len(r.joined) <= maxName { // what is longer is no name, and is not used
			r.joined = append(r.joined, r.text...)
		}
		r.next()
	}
	r.mentions = append(r.mentions, bytes.Clone(r.joined))
}
