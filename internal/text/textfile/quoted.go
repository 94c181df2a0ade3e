package textfile

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
)

var errOpenQuote = errors.New("a quote is opened here and not closed")

// joinQuoted adds lines to line, a space between them, until no quote is open.
func (r *Reader) joinQuoted(line *Line, lines *bufio.Scanner) error {
	q := quoteScanner{separator: line.Separator()}
	q.scan(line.Text)
	if !q.open {
		return nil
	}
	first := Line{Number: line.Number, Text: bytes.Clone(line.Text)}
	if r.unended {
		return first.Errorf("%w: %w", errOpenQuote, io.ErrUnexpectedEOF)
	}
	joined := first.Text
	for q.stray = false; q.open; {
		if len(joined) > r.MaxLine || !r.scan(lines) {
			return cmp.Or(lines.Err(), first.Errorf("%w", errOpenQuote))
		}
		joined = append(append(joined, ' '), lines.Bytes()...)
		q.scan(lines.Bytes())
	}
	if q.stray { // the quote that closed it opens a field of a later row
		return first.Errorf("%w", errOpenQuote)
	}
	line.Text, line.Unended = bytes.TrimSpace(joined), r.unended
	return nil
}

// quoteScanner follows the double quotes of one row over its lines.
type quoteScanner struct {
	separator byte
	open      bool
	stray     bool // text followed a closing quote
}

func (q *quoteScanner) scan(text []byte) {
	endsField := func(i int) bool { return i >= len(text) || isSeparator(rune(text[i])) }
	atStart := true
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case !q.open && c == '#' && i > 0 && text[i-1] == ' ':
			return
		case !q.open:
			q.open = atStart && c == '"'
			atStart = c == q.separator || atStart && c == ' '
		case c == '\\' && bytes.HasPrefix(text[i+1:], []byte(`""`)) && endsField(i+3): // as R escapes a quote
			i++
		case c == '"' && i+1 < len(text) && text[i+1] == '"':
			i++
		case c == '"':
			q.open, atStart = false, false
			q.stray = q.stray || !endsField(i+1)
		}
	}
}
