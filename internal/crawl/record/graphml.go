package record

import (
	"bufio"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"html"
	"slices"
	"strings"

	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/text/textfile"
)

// The statuses that only GraphML has, where each end of an edge must be a node.
const (
	Unvisited Status = "unvisited"
	leaf      Status = "leaf"
)

var errNotOurGraphML = errors.New("not GraphML as `horizond crawl` writes it; export the graph as an edge list")

func writeGraphMLStart(out *bufio.Writer) {
	fmt.Fprintln(out, xml.Header+`<graphml xmlns="http://graphml.graphdrawing.org/xmlns">`)
	for _, f := range fields {
		fmt.Fprintf(out, `<key id="%s" for="node" attr.name="%[1]s" attr.type="%s"/>`+"\n", f.name, f.kind)
	}
	fmt.Fprintln(out, `<graph edgedefault="undirected">`)
}

// writeGraphMLNode includes the lists, since undirected edges do not say who listed whom.
func writeGraphMLNode(out *bufio.Writer, rec *Record) {
	fmt.Fprintf(out, `<node id="%s">`, escape(rec.Key().String()))
	for _, f := range fields {
		if f.name == "addr" && rec.Addr == rec.Key() {
			continue
		}
		if text := f.get(rec); text != "" || f.name == "error" || f.name == "agent" {
			fmt.Fprintf(out, `<data key="%s">%s</data>`, f.name, escape(text))
		}
	}
	fmt.Fprintln(out, "</node>")
}

func escape(text string) string {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(text))
	return escaped.String()
}

func isEdge(line []byte) bool { return bytes.HasPrefix(line, []byte("<edge ")) }
func isNode(line []byte) bool { return bytes.HasPrefix(line, []byte("<node ")) }

// The elements are read as this package writes them: one a line. That is ten
// times as fast as encoding/xml.

func parseEdge(line string) (source, target node.Key, err error) {
	source, target = keyAttribute(line, ` source="`), keyAttribute(line, ` target="`)
	if !source.IsValid() || !target.IsValid() || !strings.HasSuffix(line, ">") {
		err = errNotOurGraphML
	}
	return source, target, err
}

func parseNode(line string) (Record, error) {
	rec := Record{Addr: keyAttribute(line, ` id="`)}
	if !rec.Addr.IsValid() || !strings.HasSuffix(line, "</node>") && !strings.HasSuffix(line, "/>") {
		return rec, errNotOurGraphML
	}
	if rec.Addr.IsID() {
		rec = Record{ID: rec.Addr.Name}
	}
	for data := range strings.SplitSeq(line, `<data key="`) {
		key, text, _ := strings.Cut(data, `">`)
		text, _, _ = strings.Cut(text, "<")
		i := slices.IndexFunc(fields, func(f field) bool { return f.name == key })
		if i < 0 || text == "" {
			continue
		}
		if err := fields[i].set(&rec, html.UnescapeString(text)); err != nil {
			return rec, fmt.Errorf("%s: %w", key, err)
		}
	}
	return rec, nil
}

// keyAttribute returns the zero value if there is no such key.
func keyAttribute(line, start string) node.Key {
	_, text, _ := strings.Cut(line, start)
	text, _, _ = strings.Cut(text, `"`)
	key, _ := node.ParseKey(html.UnescapeString(text))
	return key
}

// scanGraphML passes on nodes and edges apart.
func scanGraphML(whole textfile.Line, emit func(Record) error) error {
	switch line := whole.Text; {
	case isEdge(line):
		source, target, err := parseEdge(string(line))
		if err != nil {
			return err
		}
		return emit(Record{Addr: source, Peers: []node.Key{target}})
	case isNode(line):
		rec, err := parseNode(string(line))
		if err != nil {
			return err
		}
		rec.Peers, rec.Leaves = nil, nil
		return emit(rec)
	}
	return nil
}

// graphMLReader passes on whole records. Older files have no lists, and their
// records wait until each has all the edges of its node.
type graphMLReader struct {
	begun, ended, hasLists bool

	waiting    []Record
	neighbours map[node.Key][]node.Key
	leaves     map[node.Key]bool
}

func (g *graphMLReader) parse(whole textfile.Line, emit func(Record) error) error {
	switch line := whole.Text; {
	case g.ended && bytes.Contains(line, []byte("<graphml")):
		return errJoined
	case whole.Unended && !g.ended && !bytes.HasSuffix(line, []byte("/>")) && !bytes.HasSuffix(line, []byte("</node>")) &&
		!bytes.HasSuffix(line, []byte("</graphml>")):
		return ErrCutShort
	case !g.begun:
		g.begun, g.neighbours, g.leaves = true, map[node.Key][]node.Key{}, map[node.Key]bool{}
	case isEdge(line) && !g.hasLists:
		a, b, err := parseEdge(string(line))
		if err != nil {
			return err
		}
		g.neighbours[a], g.neighbours[b] = append(g.neighbours[a], b), append(g.neighbours[b], a)
	case isNode(line):
		return g.readNode(string(line), emit)
	case bytes.HasPrefix(line, []byte(`<key id="peers"`)):
		g.hasLists = true
	case bytes.HasPrefix(line, []byte("</graphml>")):
		g.ended = true
	}
	return nil
}

func (g *graphMLReader) readNode(line string, emit func(Record) error) error {
	rec, err := parseNode(line)
	switch {
	case err != nil:
		return err
	case rec.Status == leaf:
		g.leaves[rec.Key()] = true
		return nil
	case rec.Status == Unvisited:
		return emit(rec)
	}
	if err := rec.Check(); err != nil {
		return err
	}
	if g.hasLists {
		return emit(rec)
	}
	g.waiting = append(g.waiting, rec)
	return nil
}

func (g *graphMLReader) finish(emit func(Record) error) error {
	for _, rec := range g.waiting {
		for _, other := range g.neighbours[rec.Addr] {
			switch {
			case !rec.Status.Alive():
			case g.leaves[other]:
				rec.Leaves = append(rec.Leaves, other)
			default:
				rec.Peers = append(rec.Peers, other)
			}
		}
		if err := emit(rec); err != nil {
			return err
		}
	}
	if g.begun && !g.ended {
		return ErrCutShort
	}
	return nil
}
