package topology

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"log/slog"
	"slices"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/text/textfile"
)

// Load reads the file at path, or stdin if path is "-", in whatever format it has.
func Load(path string) (*Graph, error) { return LoadAs(path, Auto) }

// LoadAs is [Load] for a given format. It logs what it read to the default
// logger, as well as any line that it took for a title.
func LoadAs(path string, format Format) (*Graph, error) {
	g, err := textfile.ReadFile(path, func(r io.Reader) (*Graph, error) { return read(r, format, hintOf(path)) })
	if err == nil {
		slog.Info("topology read", "format", g.format, "nodes", g.Len(), "edges", g.Edges())
	}
	return g, err
}

// Read is [Load] for text that has no file name.
func Read(r io.Reader) (*Graph, error) { return read(r, Auto, "") }

var readers = map[Format]func(*textfile.Reader) (*Graph, error){
	dimacs: readDIMACS, pajek: readPajek, matrixMarket: readMatrixMarket,
	graphML: readXML, gexf: readXML, gml: readGML, dot: readDOT, jsonGraph: readJSON, crawlOutput: readCrawl,
}

// read lets hint choose where the content allows several formats.
func read(r io.Reader, format, hint Format) (*Graph, error) {
	text, err := textfile.NewReader(r)
	if err == nil && format == Auto {
		format, err = detect(text.Head())
	}
	if err != nil {
		return nil, err
	}
	var g *Graph
	if reader, ok := readers[format]; ok {
		g, err = reader(text)
	} else {
		g, format, err = readRows(text, format, hint)
	}
	if err != nil {
		return nil, err
	}
	if g.Edges() == 0 {
		return nil, errors.New("holds no edge; in an edge list, each line has two node names, such as `0 1`")
	}
	g.format = format
	return g, nil
}

func readCrawl(text *textfile.Reader) (*Graph, error) {
	var b builder
	var from, to []byte
	err := record.Scan(text.Text(), func(rec record.Record) error {
		from = append(from[:0], rec.Key().String()...)
		err := b.node(from, nil)
		for _, addr := range slices.Concat(rec.Peers, rec.Leaves) {
			to = append(to[:0], addr.String()...)
			err = cmp.Or(err, b.edge(from, to))
		}
		return err
	}, func(line textfile.Line) error {
		warnOfTitle(line)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return b.graph(), nil
}

func warnOfTitle(line textfile.Line) {
	slog.Warn("line of the topology taken for a title, not an edge", "line", line.Number)
}

// eachRow passes fn the words of each line, at least one, and names the line in its error.
func eachRow(text *textfile.Reader, fn func(textfile.Line, [][]byte) error) error {
	var fields [][]byte
	return text.Each(func(line textfile.Line) error {
		fields = appendWords(fields[:0], line.Text)
		if len(fields) == 0 {
			return nil
		}
		if err := fn(line, fields); err != nil {
			return line.Errorf("%w", err)
		}
		return nil
	})
}

// appendWords splits text at any run of separators outside double quotes, up to a comment.
func appendWords(dst [][]byte, text []byte) [][]byte {
	for len(text) > 0 && text[0] != '#' {
		end := 0
		switch {
		case isSeparator(text[0]):
			end = 1
		case text[0] == '"':
			word, rest, _ := bytes.Cut(text[1:], []byte{'"'})
			dst, text = append(dst, word), rest
		default:
			for end < len(text) && !isSeparator(text[end]) {
				end++
			}
			dst = append(dst, text[:end])
		}
		text = text[end:]
	}
	return dst
}

func isSeparator(c byte) bool { return c == ' ' || c == '\t' || c == ',' || c == ';' }
