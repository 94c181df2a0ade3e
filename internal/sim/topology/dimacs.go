package topology

import (
	"errors"

	"github.com/horizond/horizond/internal/text/textfile"
)

// readDIMACS reads `p KIND NODES EDGES` and then edges: `e 1 2`, arcs as
// `a 1 2 5`, or bare pairs as the PACE challenges have them.
func readDIMACS(text *textfile.Reader) (*Graph, error) {
	var b numberedBuilder
	declared := -1
	err := eachRow(text, func(line textfile.Line, fields [][]byte) error {
		switch kind := string(fields[0]); {
		case line.Text[0] == 'c' || kind == "c":
			return nil
		case kind == "p" && declared < 0 && len(fields) >= 4 && isDigits(fields[3]):
			declared, _ = textfile.WholeNumber(fields[3])
			return b.declare(fields[2])
		case declared < 0 && kind != "e" && kind != "a":
			warnOfTitle(line)
			return nil
		case declared < 0:
			return errNoProblem
		case kind == "e" || kind == "a":
			return b.edge(fields[1:])
		case isDigits(fields[0]):
			return b.edge(fields)
		case kind == "n" || kind == "v" || kind == "d" || kind == "x": // about nodes and drawing
			return nil
		}
		return errors.New("not a line of DIMACS, such as `e 1 2`")
	})
	switch {
	case err != nil:
		return nil, err
	case declared < 0:
		return nil, errNoProblem
	}
	// Some files list each edge both ways and count it once, and some do the reverse.
	g := b.graph()
	if declared != b.edges() && declared != g.Edges() && declared != 2*g.Edges() {
		return nil, errCount("edges", declared, b.edges())
	}
	return g, nil
}

var errNoProblem = errors.New("DIMACS needs a line such as `p edge 8 10` before its edges")
