package topology

import (
	"bytes"
	"regexp"

	"github.com/horizond/horizond/internal/text/textfile"
)

// notation is what a file writes between or around the names of a row, beside
// the separators that all files may have.
type notation struct {
	mark     []byte // between a node and what it links to, such as "->"
	brackets bool   // (1, 2)
	spaced   bool   // names have spaces and no quotes
	columns  int    // of the header, or 0
}

var (
	markedRow = regexp.MustCompile(`^("[^"]*"|'[^']*'|[^"',;\t{]*?)\s*(<?-+>|<?=+>|<-+|--+|→|↔|—|–| - |\||:\s|:$)`)
	bracketed = regexp.MustCompile(`^(\(.*\)|\[[^\]]*\]|\|.*\|),?$`)
	colon     = []byte(":")
)

// notationOf returns the notation that most of the rows have.
func notationOf(rows []row) (n notation) {
	enclosed := 0
	for _, r := range rows {
		if bracketed.Match(r.Text) {
			enclosed++
		}
	}
	n.brackets = 2*enclosed > len(rows)
	marks, spaced := map[string]int{}, map[string]bool{}
	for _, r := range rows {
		if m := markedRow.FindSubmatch(n.unwrap(r.Text)); m != nil && len(m[1]) > 0 {
			mark := string(m[2])
			if mark[0] == ':' {
				mark = ":"
			}
			marks[mark]++
			spaced[mark] = spaced[mark] || m[1][0] != '"' && m[1][0] != '\'' && bytes.IndexByte(m[1], ' ') >= 0
		}
	}
	for mark, count := range marks {
		if 2*count > len(rows) && (!spaced[mark] || !startsWithPairs(rows)) {
			n.mark, n.spaced = []byte(mark), spaced[mark]
		}
	}
	return n
}

// startsWithPairs reports whether the last row starts with two numbers, so that
// a mark further on is part of a note.
func startsWithPairs(rows []row) bool {
	last := rows[len(rows)-1]
	return last.isPair() && last.isNumeric()
}

func (n notation) isList() bool { return bytes.Equal(n.mark, colon) }

func (n notation) unwrap(text []byte) []byte {
	if !n.brackets {
		return text
	}
	inner := bytes.TrimSuffix(text, []byte{','})
	if last := len(inner) - 1; last > 0 && bytes.IndexByte([]byte("([|"), inner[0]) >= 0 && bytes.IndexByte([]byte(")]|"), inner[last]) >= 0 {
		return bytes.TrimSpace(inner[1:last])
	}
	return text
}

// cut splits text at the first mark that follows a name.
func (n notation) cut(text []byte) (name, rest []byte, found bool) {
	from := 0
	if len(text) > 0 && (text[0] == '"' || text[0] == '\'') {
		from = bytes.IndexByte(text[1:], text[0]) + 2
	}
	for {
		i := bytes.Index(text[from:], n.mark)
		if i < 0 || bytes.Contains(text[from:from+i], []byte(" #")) {
			return nil, text, false
		}
		from += i + len(n.mark)
		if !n.isList() || from == len(text) || text[from] == ' ' || text[from] == '\t' { // an address has colons too
			return unquote(text[:from-len(n.mark)]), bytes.TrimLeft(text[from:], " \t,;"), true
		}
	}
}

// appendFields splits a line. links is how many of the fields have an arrow
// after them, which is more than one in a chain such as a -> b -> c.
func (n notation) appendFields(dst [][]byte, line textfile.Line) (fields [][]byte, links int) {
	line.Text = n.unwrap(line.Text)
	for found := n.mark != nil; found; {
		var name []byte
		name, line.Text, found = n.cut(line.Text)
		if found {
			dst, links = append(dst, name), links+1
			found = !n.isList()
		}
	}
	if links > 0 {
		line.Text = trimList(line.Text)
	}
	if links > 0 && n.spaced && line.Separator() == ' ' {
		dst = append(dst, unquote(line.Text))
	} else {
		dst = line.AppendColumns(dst, n.columns)
	}
	for len(dst) > 1 && len(dst[len(dst)-1]) == 0 { // a spreadsheet pads short rows
		dst = dst[:len(dst)-1]
	}
	if string(n.mark) == "|" {
		links = 0
	}
	return dst, links
}

// trimList removes a final semicolon, and brackets around several names.
func trimList(text []byte) []byte {
	text = bytes.TrimRight(text, ";, ")
	if last := len(text) - 1; last > 0 && (text[0] == '[' && bytes.IndexByte(text, ']') == last || text[0] == '{' && text[last] == '}') {
		return bytes.TrimSpace(text[1:last])
	}
	return text
}

func unquote(text []byte) []byte {
	text = bytes.TrimRight(bytes.TrimSpace(text), ",;")
	if last := len(text) - 1; last > 0 && text[0] == text[last] && (text[0] == '"' || text[0] == '\'') {
		return text[1:last]
	}
	return text
}
