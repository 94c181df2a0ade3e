package record

import (
	"bufio"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"html"
	"net/netip"
	"slices"
	"strings"
)

// The statuses that only GraphML has, where each end of an edge must be a node.
const (
	Unvisited Status = "unvisited"
	leaf      Status = "leaf"
)

var errNotOurGraphML = errors.New("not GraphML as `horizond crawl` writes it; export the graph as an edge list")

// graphMLKeys are the fields but the address, which is a node's id. The lists
// are among them, since undirected edges do not say who listed whom.
var graphMLKeys = fields[1:]

func writeGraphMLStart(out *bufio.Writer) {
	fmt.Fprintln(out, xml.Header+`<graphml xmlns="http://graphml.graphdrawing.org/xmlns">`)
	for _, f := range graphMLKeys {
		fmt.Fprintf(out, `<key id="%s" for="node" attr.name="%[1]s" attr.type="%s"/>`+"\n", f.name, f.kind)
	}
	fmt.Fprintln(out, `<graph edgedefault="undirected">`)
}

func writeGraphMLNode(out *bufio.Writer, rec *Record) {
	fmt.Fprintf(out, `<node id="%s">`, escape(rec.Addr.String()))
	for _, f := range graphMLKeys {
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

func parseEdge(line string) (source, target netip.AddrPort, err error) {
	source, target = addrAttribute(line, ` source="`), addrAttribute(line, ` target="`)
	if !source.IsValid() || !target.IsValid() || !strings.HasSuffix(line, ">") {
		err = errNotOurGraphML
	}
	return source, target, err
}

func parseNode(line string) (Record, error) {
	rec := Record{Addr: addrAttribute(line, ` id="`)}
	if !rec.Addr.IsValid() || !strings.HasSuffix(line, "</node>") && !strings.HasSuffix(line, "/>") {
		return rec, errNotOurGraphML
	}
	for data := range strings.SplitSeq(line, `<data key="`) {
		key, text, _ := strings.Cut(data, `">`)
		text, _, _ = strings.Cut(text, "<")
		i := slices.IndexFunc(graphMLKeys, func(f field) bool { return f.name == key })
		if i < 0 || text == "" {
			continue
		}
		if err := graphMLKeys[i].set(&rec, html.UnescapeString(text)); err != nil {
			return rec, fmt.Errorf("%s: %w", key, err)
		}
	}
	return rec, nil
}

// addrAttribute returns the zero value if there is no such address.
func addrAttribute(line, start string) netip.AddrPort {
	_, text, _ := strings.Cut(line, start)
	text, _, _ = strings.Cut(text, `"`)
	addr, _ := netip.ParseAddrPort(html.UnescapeString(text))
	return addr
}

// scanGraphML passes on nodes and edges apart.
func scanGraphML(line []byte, emit func(Record) error) error {
	switch {
	case isEdge(line):
		source, target, err := parseEdge(string(line))
		if err != nil {
			return err
		}
		return emit(Record{Addr: source, Peers: []netip.AddrPort{target}})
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
	neighbours map[netip.AddrPort][]netip.AddrPort
	leaves     map[netip.AddrPort]bool
}

func (g *graphMLReader) parse(line []byte, emit func(Record) error) error {
	switch {
	case !g.begun:
		g.begun, g.neighbours, g.leaves = true, map[netip.AddrPort][]netip.AddrPort{}, map[netip.AddrPort]bool{}
	case isEdge(line) && !g.hasLists:
		a, b, err := parseEdge(string(line))
		if err != nil {
			return err
		}
		g.neighbours[a], g.neighbours[b] = append(g.neighbours[a], b), append(g.neighbours[b], a)
	case isNode(line):
		return g.node(string(line), emit)
	case bytes.HasPrefix(line, []byte(`<key id="peers"`)):
		g.hasLists = true
	case bytes.HasPrefix(line, []byte("</graphml>")):
		g.ended = true
	}
	return nil
}

func (g *graphMLReader) node(line string, emit func(Record) error) error {
	rec, err := parseNode(line)
	switch {
	case err != nil:
		return err
	case rec.Status == leaf:
		g.leaves[rec.Addr] = true
		return nil
	case rec.Status == Unvisited:
		return emit(rec)
	}
	if err := rec.check(); err != nil {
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
