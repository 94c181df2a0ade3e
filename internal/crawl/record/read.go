package record

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/text/textfile"
)

// maxPreamble is how far down a file may show its format.
const maxPreamble = 8

// ErrCutShort is for a file that ends in the middle, as one does whose crawl was killed.
var ErrCutShort = errors.New("the file is cut short")

// parser passes on the records in one line. It returns [ErrCutShort] for the start of one, at the end of the file.
type parser func(line textfile.Line, emit func(Record) error) error

// Scan reads a text file that may be the output of a crawl. It passes records to
// onRecord, and the lines of any other format to onLine. An edge of a GraphML
// file comes as a record with one peer and no status.
func Scan(r io.Reader, onRecord func(Record) error, onLine func(textfile.Line) error) error {
	return eachLine(r, scanGraphML, func(line textfile.Line, parse parser) error {
		if parse == nil {
			return onLine(line)
		}
		if err := parse(line, onRecord); err != nil {
			return line.Errorf("%w", err)
		}
		return nil
	})
}

// Read passes on the records of a crawl's output, in any of its formats, with
// their text fit to print. GraphML also has records that are [Unvisited]. After
// [ErrCutShort], all whole records have been passed on.
func Read(r io.Reader, onRecord func(Record)) error {
	answered := newAnswers()
	emit := func(rec Record) error {
		if err := answered.add(&rec); err != nil {
			return err
		}
		rec.Clean()
		onRecord(rec)
		return nil
	}
	var graph graphMLReader
	var foreign error // of the first line, while no header has followed it
	err := eachLine(r, graph.parse, func(line textfile.Line, parse parser) error {
		if parse == nil {
			foreign = cmp.Or(foreign, line.Errorf("not the output of `horizond crawl --out`"))
			return nil
		}
		foreign = nil
		if err := parse(line, emit); err != nil {
			return line.Errorf("%w", err)
		}
		return nil
	})
	if errors.Is(err, io.ErrUnexpectedEOF) { // in gzip data or in quotes
		err = fmt.Errorf("%w: %w", ErrCutShort, err)
	}
	if foreign != nil || err != nil && !errors.Is(err, ErrCutShort) {
		return cmp.Or(foreign, err)
	}
	return cmp.Or(err, graph.finish(emit))
}

// eachLine passes fn each line but a header, with the parser of the file's
// format. That is nil as long as the format is not known.
func eachLine(r io.Reader, graphML parser, fn func(textfile.Line, parser) error) error {
	text, err := textfile.NewReader(r)
	if err != nil {
		return err
	}
	if text.StartsWith(`{"addr"`) {
		text.MaxLine = maxRecord
	}
	var parse parser
	lines := 0
	return text.Each(func(line textfile.Line) error {
		lines++
		switch {
		case parse != nil || lines > maxPreamble:
		case line.Text[0] == '{':
			parse = parseJSON
		case bytes.Contains(line.Text, []byte("<graphml")):
			parse, text.MaxLine = graphML, maxRecord
		default:
			if table := newCSVReader(line); table != nil {
				parse, text.MaxLine, text.JoinQuoted = table.parse, maxRecord, true
				return nil
			}
		}
		return fn(line, parse)
	})
}

// Check returns an error for a record that no crawl can have written.
func (r *Record) Check() error {
	if !r.Key().IsValid() || r.Addr.IsID() || !r.Status.Alive() && r.Status != Unreachable {
		return errors.New("a crawl's record needs an addr, and a status of ok, busy or unreachable")
	}
	if r.Country != "" && !IsCountry(r.Country) {
		return errors.New("a record's country must be a code such as DE")
	}
	hasID := r.Key().IsID()
	if _, err := node.ParseKey(r.ID); hasID && err != nil {
		return fmt.Errorf("id: %w", err)
	}
	for _, list := range [][]node.Key{r.Peers, r.Leaves, r.Hints} {
		for _, key := range list {
			if !key.IsValid() {
				return errors.New("a crawl's record lists an empty address")
			}
			if key.IsID() && !hasID {
				return fmt.Errorf("a crawl's record lists %q, which is not an ip:port", key)
			}
		}
	}
	return nil
}
