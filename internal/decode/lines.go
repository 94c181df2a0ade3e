package decode

import (
	"bytes"
	"io"
	"unicode/utf8"

	"github.com/horizond/horizond/internal/text/textfile"
)

// line is a line of text, and whether it was indented as Wireshark indents the
// second direction of a stream.
type line struct {
	textfile.Line
	indented bool
}

func readLines(input []byte) ([]line, error) {
	r, err := textfile.NewReader(bytes.NewReader(input))
	if err != nil {
		return nil, err
	}
	// Text in another encoding comes in small pieces, each of which has the line scanned anew.
	r.MaxLine = 1 << 20
	if utf8.Valid(input) && bytes.IndexByte(input, 0) < 0 {
		r.MaxLine = MaxInput
	}
	var lines []line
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
		l.Text = bytes.ReplaceAll(l.Text, []byte("\u00a0"), []byte(" ")) // a copy, which outlives the call
		lines = append(lines, line{l, bytes.HasSuffix(before, []byte("    "))})
		return nil
	})
	return lines, err
}

// isText is false also for raw bytes that happen to be valid UTF-16.
func isText(lines []line) bool {
	ascii, all := 0, 0
	for _, line := range lines {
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
	lines        []line
	line, offset int
}

func (j *joinedLines) Read(p []byte) (int, error) {
	if j.line == len(j.lines) {
		return 0, io.EOF
	}
	n := copy(p, j.lines[j.line].Text[j.offset:])
	j.offset += n
	if n < len(p) {
		p[n], j.line, j.offset = '\n', j.line+1, 0
		n++
	}
	return n, nil
}
