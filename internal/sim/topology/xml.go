package topology

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"github.com/horizond/horizond/internal/text/textfile"
)

// xmlReader reads GraphML and GEXF, which both have <node id> and <edge source target>.
type xmlReader struct {
	builder
	open     []string // the elements that have started and not ended
	graphs   int
	nodes    int
	declared map[string]int // "nodes" and "edges"

	labelKey string // GraphML's key of the nodes' names
	pending  bool   // a node waits for its label
	id       string
	label    []byte
	inLabel  bool
}

// crawlKey is in the GraphML of a crawl, which has no end if the crawl was killed.
var crawlKey = []byte(`<key id="status" for="node"`)

func readXML(text *textfile.Reader) (*Graph, error) {
	isCrawl := bytes.Contains(text.Head(), crawlKey)
	stream := text.Stream()
	x := xmlReader{declared: map[string]int{}}
	err := x.read(stream)
	if errors.Is(err, errCutShort) && isCrawl {
		slog.Warn("the crawl's GraphML is cut short")
		err = x.endNode()
	}
	if err != nil {
		return nil, fmt.Errorf("line %d: %w", stream.Line(), err)
	}
	for what, read := range map[string]int{"nodes": x.nodes, "edges": x.edges} {
		if declared, ok := x.declared[what]; ok && declared != read {
			return nil, errCount(what, declared, read)
		}
	}
	return x.graph(), nil
}

var errCutShort = errors.New("the file is cut short")

func (x *xmlReader) read(stream *textfile.Stream) error {
	decoder := xml.NewDecoder(stream)
	decoder.Entity = xml.HTMLEntity
	decoder.CharsetReader = func(charset string, r io.Reader) (io.Reader, error) {
		if strings.HasPrefix(strings.ToLower(charset), "utf") { // textfile has made it UTF-8
			return r, nil
		}
		return charmap.Windows1252.NewDecoder().Reader(r), nil
	}
	for {
		stream.EndToken()
		token, err := decoder.RawToken()
		switch token := token.(type) {
		case xml.StartElement:
			err = x.start(token)
		case xml.EndElement:
			err = x.end(token.Name.Local)
		case xml.CharData:
			if x.inLabel && len(x.label) <= maxName {
				x.label = append(x.label, bytes.TrimSpace(token)...)
			}
		}
		syntax, isSyntax := errors.AsType[*xml.SyntaxError](err)
		switch {
		case errors.Is(err, io.EOF) && len(x.open) == 0:
			return nil
		case errors.Is(err, io.EOF), isSyntax && strings.Contains(syntax.Msg, "EOF"):
			return errCutShort
		case isSyntax:
			return fmt.Errorf("not XML: %.100q", syntax.Msg)
		case err != nil:
			return err
		}
	}
}

func (x *xmlReader) start(e xml.StartElement) error {
	if len(x.open) == textfile.MaxDepth {
		return textfile.ErrTooDeep
	}
	parent := ""
	if len(x.open) > 0 {
		parent = x.open[len(x.open)-1]
	}
	x.open = append(x.open, e.Name.Local)
	switch parent + " " + e.Name.Local {
	case "graphml key":
		name := strings.ToLower(attribute(e, "attr.name"))
		if attribute(e, "for") == "node" && (name == "name" || name == "label" && x.labelKey == "") {
			x.labelKey = attribute(e, "id")
		}
	case "graphml graph", "gexf graph":
		x.graphs++
		if x.graphs > 1 {
			return errors.New("a second graph starts here; save one by itself")
		}
		x.declare("nodes", attribute(e, "parse.nodes"))
		x.declare("edges", attribute(e, "parse.edges"))
	case "graph nodes", "graph edges":
		x.declare(e.Name.Local, attribute(e, "count"))
	case "node nodes", "node graph": // a count need not cover nested nodes
		clear(x.declared)
	case "graph node", "nodes node":
		err := x.endNode()
		x.nodes++
		x.pending, x.id, x.label = true, attribute(e, "id"), append(x.label[:0], attribute(e, "label")...)
		return err
	case "node data":
		x.inLabel = x.labelKey != "" && attribute(e, "key") == x.labelKey
	case "graph edge", "edges edge":
		return cmp.Or(x.endNode(), x.edge([]byte(attribute(e, "source")), []byte(attribute(e, "target"))))
	case "graph hyperedge":
		return errors.New("a hyperedge is no link between two nodes")
	}
	return nil
}

func (x *xmlReader) end(name string) error {
	last := len(x.open) - 1
	if last < 0 || x.open[last] != name {
		return fmt.Errorf("not XML: %.40q ends where it has not started", name)
	}
	x.open, x.inLabel = x.open[:last], false
	if name == "node" {
		return x.endNode()
	}
	return nil
}

func (x *xmlReader) endNode() error {
	if !x.pending {
		return nil
	}
	x.pending = false
	return x.node([]byte(x.id), x.label)
}

func (x *xmlReader) declare(what, count string) {
	if n, ok := plainNumber([]byte(count)); ok {
		x.declared[what] = n
	}
}

func attribute(e xml.StartElement, name string) string {
	for _, attr := range e.Attr {
		if attr.Name.Local == name {
			return attr.Value
		}
	}
	return ""
}
