package topology

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/horizond/horizond/internal/text/textfile"
)

// pajekReader reads sections, each of which starts with a line such as `*Edges`.
type pajekReader struct {
	numberedBuilder
	labels []nodeLabel

	section   string
	hasNodes  bool
	firstMode int // nodes of the first kind, in a network of two
	rows      int // of this section
	declared  int // rows of this section, or -1
}

func readPajek(text *textfile.Reader) (*Graph, error) {
	p := pajekReader{declared: -1}
	if err := eachRow(text, p.read); err != nil {
		return nil, err
	}
	if err := p.endSection(); err != nil {
		return nil, err
	}
	g := p.graph()
	g.setLabels(p.labels)
	return g, nil
}

func (p *pajekReader) read(line textfile.Line, fields [][]byte) error {
	if name, ok := bytes.CutPrefix(fields[0], []byte{'*'}); ok {
		return cmp.Or(p.endSection(), p.startSection(strings.ToLower(string(name)), fields[1:]))
	}
	p.rows++
	switch p.section {
	case "":
		warnOfTitle(line)
	case "vertices":
		n, err := p.node(fields[0])
		if len(fields) > 1 && len(fields[1]) > 0 && len(fields[1]) <= maxName {
			p.labels = append(p.labels, nodeLabel{n, string(fields[1])})
		}
		return err
	case "edges", "arcs", "links":
		return p.edge(fields)
	case "edgeslist", "arcslist":
		return p.list(fields)
	case "matrix":
		return p.matrixRow(fields)
	}
	return nil
}

func (p *pajekReader) startSection(name string, args [][]byte) error {
	previous := p.section
	p.section, p.rows, p.declared = name, 0, -1
	switch name {
	case "network":
		p.section = ""
	case "partition", "vector", "permutation", "cluster", "hierarchy": // values for the nodes, in a project file
		p.section = "values"
	case "vertices":
		switch {
		case previous == "values":
			p.section = previous
			return nil
		case p.hasNodes:
			return errors.New("a second network starts here; save one by itself")
		case len(args) == 0:
			return p.declare(nil)
		case len(args) > 1:
			p.firstMode, _ = plainNumber(args[1])
		}
		p.hasNodes = true
		return p.declare(args[0])
	case "edges", "arcs", "links":
		if len(args) == 1 && isDigits(args[0]) {
			p.declared, _ = textfile.WholeNumber(args[0])
		}
	case "matrix":
		p.declared = cmp.Or(p.firstMode, p.nodes)
	case "edgeslist", "arcslist":
	default:
		return errors.New("not a section of Pajek's, such as *Vertices or *Edges")
	}
	return nil
}

func (p *pajekReader) endSection() error {
	if p.declared >= 0 && p.rows != p.declared {
		return errCount("rows of *"+p.section, p.declared, p.rows)
	}
	return nil
}

func (p *pajekReader) list(fields [][]byte) error {
	from, err := p.node(fields[0])
	for _, field := range fields[1:] {
		to, toErr := p.node(field)
		err = cmp.Or(err, toErr, p.add(from, to))
	}
	return err
}

func (p *pajekReader) matrixRow(fields [][]byte) (err error) {
	if p.rows > p.declared || len(fields) != p.nodes-p.firstMode {
		return fmt.Errorf("the matrix must have %d rows of %d numbers", p.declared, p.nodes-p.firstMode)
	}
	for i, field := range fields {
		switch weight, ok := parseWeight(field); {
		case !ok:
			return fmt.Errorf("%.20q is not a number", field)
		case weight != 0:
			err = cmp.Or(err, p.add(Node(p.rows-1), Node(p.firstMode+i)))
		}
	}
	return err
}
