package topology

import (
	"bytes"
	"errors"
	"html"

	"github.com/horizond/horizond/internal/text/textfile"
)

// gmlReader reads GML: keys with values, where a value may be such a list in brackets.
type gmlReader struct {
	lexer
	builder
	graphs int
	// The values of the node or edge that is being read.
	id, label, name, source, target []byte
}

// gmlList is what a list stands for.
type gmlList int

const (
	gmlFile gmlList = iota
	gmlGraph
	gmlNode
	gmlEdge
	gmlOther
)

func readGML(text *textfile.Reader) (*Graph, error) {
	r := gmlReader{in: text.Stream()}
	r.next()
	r.list(gmlFile, 0)
	if r.kind != tokenEnd {
		r.unexpected("a key")
	}
	if r.err != nil {
		return nil, r.err
	}
	return r.graph(), nil
}

func (r *gmlReader) list(kind gmlList, depth int) {
	for r.kind == tokenWord {
		inner, value := r.meaning(kind)
		r.next()
		switch {
		case r.isText() && value != nil:
			*value = append((*value)[:0], r.text...)
			r.next()
		case r.isText():
			r.next()
		case depth == textfile.MaxDepth:
			r.fail(textfile.ErrTooDeep)
		case r.accept('['):
			r.list(inner, depth+1)
			r.endList(inner)
		default:
			r.unexpected("a value")
		}
	}
}

// meaning returns what a list after the current key would be, and where another value belongs.
func (r *gmlReader) meaning(within gmlList) (gmlList, *[]byte) {
	switch {
	case within == gmlFile && r.isWord("graph"):
		return gmlGraph, nil
	case within == gmlGraph && r.isWord("node"):
		return gmlNode, nil
	case within == gmlGraph && r.isWord("edge"):
		return gmlEdge, nil
	case within == gmlNode && r.isWord("id") && len(r.id) == 0: // a later one is an attribute
		return gmlOther, &r.id
	case within == gmlNode && r.isWord("label"):
		return gmlOther, &r.label
	case within == gmlNode && r.isWord("name"):
		return gmlOther, &r.name
	case within == gmlEdge && r.isWord("source") && len(r.source) == 0:
		return gmlOther, &r.source
	case within == gmlEdge && r.isWord("target") && len(r.target) == 0:
		return gmlOther, &r.target
	}
	return gmlOther, nil
}

func (r *gmlReader) endList(kind gmlList) {
	if r.kind != ']' {
		r.unexpected("a key or ]")
	}
	switch kind {
	case gmlGraph:
		r.graphs++
		if r.graphs > 1 {
			r.fail(errors.New("a second graph ends here; save one by itself"))
		}
	case gmlNode:
		label := r.name
		if len(label) == 0 {
			label = r.label
		}
		if bytes.IndexByte(label, '&') >= 0 {
			label = []byte(html.UnescapeString(string(label)))
		}
		r.fail(r.node(r.id, label))
		r.id, r.label, r.name = r.id[:0], r.label[:0], r.name[:0]
	case gmlEdge:
		r.fail(r.edge(r.source, r.target))
		r.source, r.target = r.source[:0], r.target[:0]
	}
	r.next()
}
