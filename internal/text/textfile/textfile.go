// Package textfile reads lines of text however they were saved: in gzip or not,
// in UTF-8, UTF-16 or UTF-32, and with any kind of line end.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"strconv"

	"github.com/dustin/go-humanize"

	"github.com/horizond/horizond/internal/text/safetext"
)

// The limits of a file.
const (
	MaxLines = 10_000_000
	MaxLine  = 64 << 10
	// MaxToken and MaxDepth are for formats such as XML, where lines mean nothing.
	MaxToken = 1 << 20
	MaxDepth = 100
)

var (
	errTooManyLines = errors.New("over the limit of 10 million lines")
	errBinary       = errors.New("binary data where text is expected; save the file as plain text or CSV")
)

// Line is one line, without the white space around it.
type Line struct {
	Number int
	Text   []byte
	// Blanks counts the blank lines since the line before.
	Blanks int
	// Unended is set for a last line that has no line end.
	Unended bool
}

// Errorf returns an error that names the line and quotes its start.
func (l Line) Errorf(format string, args ...any) error {
	const shown = 60
	return fmt.Errorf("line %d: %s: %w", l.Number, strconv.Quote(safetext.Clean(string(l.Text), shown)), fmt.Errorf(format, args...))
}

// Reader yields the lines that are neither blank nor comments.
type Reader struct {
	// MaxLine may be raised for a format that is known to have long lines.
	MaxLine int
	// JoinQuoted makes one line of those that a field in double quotes spans.
	JoinQuoted bool

	in       *bufio.Reader
	number   int
	unended  bool // of the latest line
	searched int  // of an unfinished line, or a long one would take quadratic time
}

// NewReader returns a reader of the text in r.
func NewReader(r io.Reader) (*Reader, error) {
	in, err := decode(r)
	return &Reader{MaxLine: MaxLine, in: in}, err
}

// StartsWith reports whether the text starts with prefix. Call it before Each.
func (r *Reader) StartsWith(prefix string) bool {
	head, _ := r.in.Peek(len(bom) + len(prefix))
	return bytes.HasPrefix(bytes.TrimPrefix(head, []byte(bom)), []byte(prefix))
}

// Head returns the first 64 KiB of the text, to tell its format by. They are
// valid until the text is read.
func (r *Reader) Head() []byte {
	head, _ := r.in.Peek(headSize)
	return bytes.TrimPrefix(head, []byte(bom))
}

// Text returns the whole text as UTF-8, in place of Each.
func (r *Reader) Text() io.Reader { return r.in }

// Lines yields the lines of head, such as Each would, up to any fault.
func Lines(head []byte) iter.Seq[Line] {
	return func(yield func(Line) bool) {
		r := Reader{MaxLine: len(head), in: bufio.NewReader(bytes.NewReader(head))}
		_ = r.Each(func(line Line) error {
			if !yield(line) {
				return io.EOF
			}
			return nil
		})
	}
}

const bom = "\ufeff"

// Each passes each line to fn, until fn fails. A line is valid during the call only.
func (r *Reader) Each(fn func(Line) error) error {
	lines := bufio.NewScanner(r.in)
	lines.Buffer(nil, 1<<30) // split enforces the real limit
	lines.Split(r.split)
	blanks := 0
	for r.scan(lines) {
		// Files that were joined have marks inside, and DOS ends a file with ^Z.
		text := bytes.TrimSuffix(bytes.TrimPrefix(lines.Bytes(), []byte(bom)), []byte{0x1a})
		line := Line{r.number, bytes.TrimSpace(text), blanks, r.unended}
		switch {
		case r.number > MaxLines:
			return errTooManyLines
		case bytes.IndexByte(text, 0) >= 0:
			return fmt.Errorf("line %d: %w", r.number, errBinary)
		case len(line.Text) == 0:
			blanks++
			continue
		case isEmpty(line.Text):
			continue
		}
		if r.JoinQuoted && bytes.Count(line.Text, []byte{'"'})%2 == 1 {
			if err := r.joinQuoted(&line, lines); err != nil {
				return err
			}
		}
		if err := fn(line); err != nil {
			return err
		}
		blanks = 0
	}
	return lines.Err()
}

func (r *Reader) scan(lines *bufio.Scanner) bool {
	if !lines.Scan() || lines.Err() != nil { // what precedes a failed read is no whole line
		return false
	}
	r.number++
	return true
}

// split ends a line at LF, CRLF or CR.
func (r *Reader) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := r.searched
	for end < len(data) && data[end] != '\n' && data[end] != '\r' {
		end++
	}
	r.searched = 0
	switch rest := data[end:]; {
	case end > r.MaxLine:
		return 0, nil, fmt.Errorf("line %d: over the limit of %s a line", r.number+1, humanize.IBytes(uint64(r.MaxLine)))
	case len(data) == 0, !atEOF && (len(rest) == 0 || string(rest) == "\r"):
		r.searched = end
		return 0, nil, nil
	case bytes.HasPrefix(rest, []byte("\r\n")):
		return end + 2, data[:end], nil
	}
	r.unended = end == len(data)
	return min(end+1, len(data)), data[:end], nil
}

// isEmpty also knows what a spreadsheet makes of blank lines and comments, and
// the fence around text that was copied from Markdown.
func isEmpty(text []byte) bool {
	unquoted := bytes.TrimPrefix(text, []byte{'"'})
	return len(bytes.Trim(text, "\",; \t")) == 0 ||
		unquoted[0] == '#' || unquoted[0] == '%' || bytes.HasPrefix(unquoted, []byte("//")) ||
		bytes.HasPrefix(text, []byte("```"))
}
