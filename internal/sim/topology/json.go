package topology

import (
	"cmp"
	"errors"
	"strconv"

	"github.com/horizond/horizond/internal/text/textfile"
)

// jsonReader reads lists of "nodes" and of "links" or "edges", as NetworkX, D3,
// Gephi and Cytoscape write them, or a list of edges by itself.
type jsonReader struct {
	builder
	in    *textfile.JSON
	nodes int
}

// jsonItem is a node or an edge.
type jsonItem struct{ id, label, source, target string }

func readJSON(text *textfile.Reader) (*Graph, error) {
	var r jsonReader
	err := text.EachJSON(func(in *textfile.JSON, top textfile.JSONValue) error {
		r.in = in
		if top.Kind == '[' {
			return in.Members(top, r.readEdge)
		}
		return in.Members(top, r.readList)
	})
	if err == nil && r.edges == 0 {
		err = errors.New(`JSON must hold "links" or "edges", each with a "source" and a "target"`)
	}
	if err != nil {
		return nil, err
	}
	return r.graph(), nil
}

func (r *jsonReader) readList(key string, value textfile.JSONValue) error {
	switch {
	case key == "nodes":
		return r.in.Members(value, r.readNode)
	case key == "links" || key == "edges":
		return r.in.Members(value, r.readEdge)
	case value.Kind == '{' && (key == "elements" || key == "graph"):
		return r.in.Members(value, r.readList)
	}
	return r.in.Skip(value)
}

func (r *jsonReader) readNode(key string, value textfile.JSONValue) error {
	item := jsonItem{id: cmp.Or(key, value.Text)}
	err := r.readItem(&item, value)
	id := cmp.Or(item.id, strconv.Itoa(r.nodes)) // D3's links then count the nodes from 0
	r.nodes++
	return cmp.Or(err, r.node([]byte(id), []byte(item.label)))
}

func (r *jsonReader) readEdge(_ string, value textfile.JSONValue) error {
	var item jsonItem
	err := r.readItem(&item, value)
	return cmp.Or(err, r.edge([]byte(item.source), []byte(item.target)))
}

func (r *jsonReader) readItem(item *jsonItem, of textfile.JSONValue) error {
	index := 0
	return r.in.Members(of, func(key string, value textfile.JSONValue) error {
		index++
		switch {
		case key == "data" && value.Kind == '{':
			return r.readItem(item, value)
		case key == "id", key == "key" && item.id == "":
			item.id = value.Text
		case key == "name", key == "label" && item.label == "":
			item.label = value.Text
		case key == "source", key == "from" && item.source == "", of.Kind == '[' && index == 1:
			item.source = value.Text
		case key == "target", key == "to" && item.target == "", of.Kind == '[' && index == 2:
			item.target = value.Text
		case of.Kind == '[' && index > 3:
			return errors.New("an edge is a list of two nodes, and perhaps a weight")
		}
		return r.in.Skip(value)
	})
}
