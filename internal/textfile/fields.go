package textfile

import (
	"bytes"
	"slices"
)

// Separator returns what parts the fields of a line: its first tab, comma or
// semicolon outside quotes, or else a space. So a field may hold spaces, unless
// the line starts with two numbers or goes on with a comment or a {dictionary}.
func (l Line) Separator() byte {
	text := l.Text
	if _, rest, quoted := cutQuoted(text); quoted {
		text = rest
	} else if first, rest, _ := bytes.Cut(text, []byte{' '}); IsNumber(first) {
		rest = bytes.TrimLeft(rest, " ")
		if n := numberLength(rest); n > 0 && (n == len(rest) || rest[n] == ' ' || isSeparator(rest[n])) {
			return ' '
		}
	}
	for i, c := range text {
		if isSeparator(c) {
			return c
		}
		if i > 0 && text[i-1] == ' ' && (c == '#' || c == '{' || c == '"') {
			break
		}
	}
	return ' '
}

// AppendFields appends the line's fields, at least one, without their quotes, the
// space around them or a comment that ends the line. They alias the line.
func (l Line) AppendFields(dst [][]byte) [][]byte {
	separator := l.Separator()
	for text, more := l.Text, true; more; {
		text = bytes.TrimLeft(text, " ")
		field, rest, quoted := cutQuoted(text)
		if quoted {
			_, text, more = bytes.Cut(rest, []byte{separator})
			dst = append(dst, bytes.TrimSpace(field))
			continue
		}
		if len(text) < len(l.Text) && bytes.HasPrefix(text, []byte("# ")) {
			break
		}
		field, text, more = cutField(text, separator)
		field, _, commented := bytes.Cut(field, []byte(" #"))
		dst, more = append(dst, bytes.TrimSpace(field)), more && !commented
	}
	return dst
}

// cutField lets any white space end a number, as in columns aligned by hand.
func cutField(text []byte, separator byte) (field, rest []byte, found bool) {
	if n := numberLength(text); n > 0 && n < len(text) && separator == ' ' && isSeparator(text[n]) {
		return text[:n], text[n+1:], true
	}
	return bytes.Cut(text, []byte{separator})
}

// cutQuoted splits text after the quoted field that starts it, if one does.
// A doubled quote inside the field is left as it is.
func cutQuoted(text []byte) (field, rest []byte, found bool) {
	if len(text) == 0 || text[0] != '"' && text[0] != '\'' {
		return nil, nil, false
	}
	for i, quote := 1, text[0]; i < len(text); i++ {
		if text[i] != quote {
			continue
		}
		if i+1 == len(text) || text[i+1] != quote {
			return text[1:i], text[i+1:], true
		}
		i++
	}
	return nil, nil, false
}

// Column returns the index of the first field that is one of names, in any
// case, or -1.
func Column(fields [][]byte, names ...string) int {
	return slices.IndexFunc(fields, func(field []byte) bool {
		return slices.ContainsFunc(names, func(name string) bool { return bytes.EqualFold(field, []byte(name)) })
	})
}

// IsNumber reports whether field is a number or a numeric IPv4 address.
func IsNumber(field []byte) bool { return len(field) > 0 && numberLength(field) == len(field) }

func numberLength(text []byte) int {
	for i, c := range text {
		if !isDigit(c) && (i == 0 || c != '.' && c != ':') {
			return i
		}
	}
	return len(text)
}

func isDigit(c byte) bool     { return '0' <= c && c <= '9' }
func isSeparator(c byte) bool { return c == '\t' || c == ',' || c == ';' }
