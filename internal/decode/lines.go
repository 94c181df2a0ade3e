package decode

import (
	"bytes"
	"io"
	"iter"
	"unicode/utf8"

	"github.com/horizond/horizond/internal/sys/blocks"
	"github.com/horizond/horizond/internal/text/textfile"
)

// line is a line of text, and whether it was indented as Wireshark indents the
// second direction of a stream.
type line struct {
	textfile.Line
	indented bool
}

// lineList has no pointer for each line, which the collector would have to follow.
type lineList struct {
	texts  blocks.Rows[byte]
	places blocks.List[linePlace]
}

type linePlace struct {
	number   int32
	indented bool
}

func (l *lineList) len() int { return l.texts.Len() }

func (l *lineList) at(i int) line {
	place := l.places.At(i)
	return line{textfile.Line{Number: int(place.number), Text: l.texts.At(uint32(i))}, place.indented}
}

func (l *lineList) all() iter.Seq2[int, line] {
	return func(yield func(int, line) bool) {
		for i := range l.len() {
			if !yield(i, l.at(i)) {
				return
			}
		}
	}
}

// containsAny reports whether a line has one of the characters.
func (l *lineList) containsAny(characters string) bool {
	for _, line := range l.all() {
		if bytes.ContainsAny(line.Text, characters) {
			return true
		}
	}
	return false
}

func readLines(input []byte) (*lineList, error) {
	r, err := textfile.NewReader(bytes.NewReader(input))
	if err != nil {
		return nil, err
	}
	// Text in another encoding comes in small pieces, each of which has the line scanned anew.
	r.MaxLine = 1 << 20
	if utf8.Valid(input) && bytes.IndexByte(input, 0) < 0 {
		r.MaxLine = MaxInput
	}
	lines := new(lineList)
	size := 0
	err = r.Each(func(l textfile.Line) error {
		const lineCost = 32
		size += lineCost + len(l.Text)
		if size > 2*MaxInput {
			return errTooLarge
		}
		var before []byte // the reader trims lines; in another encoding none is found again
		before, input, _ = bytes.Cut(input, l.Text)
		// Web pages and word processors paste spaces that do not break.
		if hardSpace := []byte("\u00a0"); bytes.Contains(l.Text, hardSpace) {
			l.Text = bytes.ReplaceAll(l.Text, hardSpace, []byte(" "))
		}
		lines.texts.Append(l.Text)
		lines.places.Append(linePlace{int32(l.Number), bytes.HasSuffix(before, []byte("    "))})
		return nil
	})
	return lines, err
}

// isText is false also for raw bytes that happen to be valid UTF-16.
func isText(lines *lineList) bool {
	ascii, all := 0, 0
	for _, line := range lines.all() {
		all += len(line.Text)
		for _, b := range line.Text {
			if b < ' ' && b != '\t' {
				return false
			}
			if b <= '~' {
				ascii++
			}
		}
	}
	return 2*ascii >= all
}

// joinedLines reads lines as one text.
type joinedLines struct {
	lines        *lineList
	line, offset int
}

func (j *joinedLines) Read(p []byte) (int, error) {
	if j.line == j.lines.len() {
		return 0, io.EOF
	}
	n := copy(p, j.lines.at(j.line).Text[j.offset:])
	j.offset += n
	if n < len(p) {
		p[n], j.line, j.offset = '\n', j.line+1, 0
		n++
	}
	return n, nil
}
